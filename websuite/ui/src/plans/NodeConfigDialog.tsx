import { SimpleGrid, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { http, inProject, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { nodeConfigResource } from "../saving/resources";
import { save } from "../saving/save";
import { FormDialog } from "../shell/dialogs";
import { NumberInput } from "../shell/NumberInput";
import { Verdict } from "../shell/Verdict";
import { describeResources } from "./resources";

type NodeConfig = Schemas["NodeConfigView"];

type Props = {
  config?: NodeConfig;
  /** Where it is edited for one plan: a warning if that cannot use so many processes. */
  idleWith?: (ranks?: number) => string | null;
  onClose: () => void;
};

export function NodeConfigDialog({ config, idleWith, onClose }: Props) {
  const project = useProject();
  const [opened] = useState(config);
  const [name, setName] = useInputState(config?.name ?? "");
  const [resources, setResources] = useState(config?.resources ?? { ranks: 1, nodes: 1 });
  const number = (key: keyof Schemas["Resources"], label: string, description: string, scale = 1) => (
    <NumberInput
      label={label}
      description={description}
      allowNegative={false}
      allowDecimal={scale > 1 || key === "cpus"}
      defaultValue={resources[key] ? resources[key] / scale : ""}
      onValueChange={({ floatValue: value }) =>
        setResources((now) => ({ ...now, [key]: value && (scale > 1 ? Math.round(value * scale) : value) }))
      }
    />
  );
  const body = { name: name || describeResources(resources), resources };
  const idle = idleWith?.(resources.ranks);
  return (
    <FormDialog
      title={config ? "Edit the NodeConfig" : "New NodeConfig"}
      verb="Save"
      wide
      action={(): Promise<unknown> =>
        opened
          ? save(nodeConfigResource(opened.id), { name: opened.name, resources: opened.resources }, body)
          : http.POST("/api/v1/projects/{project_id}/node-configs", { ...inProject(project.id), body })
      }
      onClose={onClose}
    >
      <TextInput label="Name" placeholder={body.name} data-autofocus value={name} onChange={setName} />
      <SimpleGrid cols={2}>
        {number("ranks", "Processes", "More are faster on large models. The result is the same.")}
        {number("nodes", "Nodes", "Containers that share the processes.")}
        {number(
          "cpus",
          "Cores for each node",
          "Its processes share them, and run a thread on each. Left empty: one for each process.",
        )}
        {number("memory_mb", "Memory for each node (GB)", "Left empty: all that the worker offers.", 1000)}
        {number("wall_seconds", "Time limit (minutes)", "Left empty: none.", 60)}
        {number("checkpoint_seconds", "Checkpoint every (minutes)", "The most work that a fault can undo.", 60)}
        {number("stall_seconds", "Longest tick (minutes)", "A run that takes longer for one has hung.", 60)}
      </SimpleGrid>
      {idle && <Verdict level="warning">{idle}</Verdict>}
    </FormDialog>
  );
}
