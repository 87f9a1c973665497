import { Select, TextInput } from "@mantine/core";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, http, inProject, type Schemas } from "../api/client";
import { options, useAll, useModels, useProject } from "../projects/project";
import { planForm, planResource } from "../saving/resources";
import { save } from "../saving/save";
import { useAddress } from "../shell/address";
import { FormDialog } from "../shell/dialogs";
import { Verdict } from "../shell/Verdict";
import { idleProcesses } from "../shuttle/orders";

type Props = { plan?: Schemas["PlanView"]; configs: Schemas["SimConfigView"][]; onClose: () => void };

/** Makes a plan and opens it, or edits the one given. A project's first plan brings a NodeConfig of one process. */
export function PlanDialog({ plan, configs, onClose }: Props) {
  const project = useProject();
  const navigate = useNavigate();
  const nodeConfigs = useAll("node-configs").data ?? [];
  const [wanted] = useAddress("simconfig");
  const [configId, setConfig] = useState(plan?.simconfig_id ?? wanted);
  const [nodesId, setNodes] = useState(plan?.node_config_id);
  const [typed, setName] = useState(plan?.name);
  const config = configs.find(({ id }) => id === configId) ?? configs.at(-1)!;
  const nodes = nodesId ?? nodeConfigs[0]?.id;
  const name = typed ?? config.name;
  const published = useModels().data?.find(({ id }) => id === config.model_id)?.interface;
  const idle = idleProcesses(published, config.mapping, nodeConfigs.find(({ id }) => id === nodes)?.resources.ranks);
  const [opened] = useState(plan);
  const store = async () => {
    const where = inProject(project.id);
    const node_config_id =
      nodes ??
      (await answer(http.POST("/api/v1/projects/{project_id}/node-configs", { ...where, body: { name: "1 process" } })))
        .id;
    const body = { name, simconfig_id: config.id, node_config_id };
    if (!plan) return answer(http.POST("/api/v1/projects/{project_id}/plans", { ...where, body }));
    const names = Object.fromEntries([...configs, ...nodeConfigs].map((each) => [each.id, each.name]));
    await save(planResource(plan.id), planForm(opened!), body, { names });
    return plan;
  };
  return (
    <FormDialog
      title={plan ? "Edit the plan" : "New plan"}
      verb={plan ? "Save" : "Create"}
      action={store}
      after={({ id }) => plan ?? navigate(`${project.home}/plans/${id}`)}
      onClose={onClose}
    >
      <TextInput label="Name" required data-autofocus value={name} onChange={({ target }) => setName(target.value)} />
      <Select
        label="SimConfig"
        description="What to simulate."
        data={options(configs)}
        value={config.id}
        onChange={(id) => setConfig(id!)}
      />
      <Select
        label="NodeConfig"
        description="How much of the computer to use. The result does not depend on it."
        data={nodes ? options(nodeConfigs) : [{ value: "", label: "1 process" }]}
        value={nodes ?? ""}
        onChange={(id) => setNodes(id || undefined)}
      />
      {idle && <Verdict level="warning">{idle}</Verdict>}
    </FormDialog>
  );
}
