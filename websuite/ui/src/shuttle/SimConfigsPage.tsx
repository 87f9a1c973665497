import { Button, Card, FileButton, Select, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { IconCopy, IconPlus } from "@tabler/icons-react";
import { useRef, useState } from "react";
import { Link, useNavigate } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { upload } from "../api/upload";
import { type Dataset, named, useUsable } from "../data/datasets";
import { useOwnOptions } from "../deimos/options";
import { PlayButton } from "../play/PlayButton";
import { options, useAll, useModels, useProject, versionName } from "../projects/project";
import { useAddress } from "../shell/address";
import { DeleteButton, FormDialog, IconButton, useChange } from "../shell/dialogs";
import { Page, Rows, To } from "../shell/layout";
import { Empty, Loaded, Problem, together } from "../shell/states";
import { useSavedChecks } from "./check";
import { Completeness } from "./Completeness";
import { copySimConfig } from "./saving";

type SimConfig = Schemas["SimConfigView"];
type Held = { models: Schemas["ModelView"][]; scenarios: Schemas["ScenarioView"][]; datasets: Dataset[] };

const CREATE = "/api/v1/projects/{project_id}/simconfigs";

export default function SimConfigsPage() {
  const { id, home, canEdit } = useProject();
  const navigate = useNavigate();
  const [creating, setCreating] = useAddress("new");
  const held = together({
    configs: useAll("simconfigs"),
    models: useModels(),
    scenarios: useAll("scenarios"),
    datasets: useUsable(),
  });
  const lacking = !held.data?.models.some(({ state }) => state === "ready")
    ? "model"
    : !held.data.scenarios.length && "scenario";
  const reset = useRef<() => void>(null);
  const bring = useChange(
    (file: File) => {
      const form = new FormData();
      form.set("file", file);
      return upload<SimConfig>(`/projects/${id}/simconfigs/import`, form);
    },
    (config) => navigate(`${home}/shuttle/${config.id}`),
  );
  const take = (file: File | null) => {
    if (file) bring.mutate(file);
    reset.current?.();
  };
  return (
    <Page
      title="SHUTTLE"
      lead="Maps your data to the model's layers and agents. The result is a SimConfig."
      actions={
        canEdit && (
          <>
            <FileButton accept=".toml" resetRef={reset} onChange={take}>
              {(props) => (
                <Button {...props} variant="default" loading={bring.isPending}>
                  Import a SimConfig
                </Button>
              )}
            </FileButton>
            <Button disabled={!!lacking} leftSection={<IconPlus size={16} />} onClick={() => setCreating("1")}>
              New SimConfig
            </Button>
          </>
        )
      }
    >
      <Problem error={bring.error} title="The file cannot be imported" />
      <Loaded query={held}>
        {(all) => (
          <>
            {all.configs.length ? (
              <List {...all} />
            ) : (
              <Empty
                title="No SimConfig yet"
                action={
                  lacking && (
                    <Button component={Link} to={`${home}/${lacking}s`} variant="default">
                      Go to the {lacking}s
                    </Button>
                  )
                }
              >
                {lacking
                  ? `One needs a ${lacking} that is ready, and the project has none.`
                  : "Make one to say which data fills which layer."}
              </Empty>
            )}
            {creating && canEdit && !lacking && <NewDialog {...all} onClose={() => setCreating(null)} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function List({ configs, models, scenarios }: Held & { configs: SimConfig[] }) {
  const { id, home, canEdit } = useProject();
  const checks = useSavedChecks(configs);
  const copy = useChange((config: SimConfig) => copySimConfig(id, config));
  const rows = configs.map((config, index) => ({
    key: config.id,
    cells: [
      <To to={`${home}/shuttle/${config.id}`}>{config.name}</To>,
      <Completeness check={checks[index]?.data} error={checks[index]?.error} busy={!!checks[index]?.isLoading} />,
      models.filter((model) => model.id === config.model_id).map(versionName),
      scenarios.find((scenario) => scenario.id === config.scenario_id)?.name,
      canEdit && (
        <>
          {checks[index]?.data?.ok && <PlayButton config={config} size="xs" isNamed />}
          <IconButton label={`Copy ${config.name}`} onClick={() => copy.mutate(config)}>
            <IconCopy size={16} />
          </IconButton>
          <DeleteButton
            what={config.name}
            consequence="Its mapping and its history are lost. The model, the scenario and the data stay."
            remove={() => http.DELETE("/api/v1/simconfigs/{id}", byId(config.id))}
          />
        </>
      ),
    ],
  }));
  return (
    <Card>
      <Problem error={copy.error} />
      <Rows head={["Name", "State", "Model", "Scenario", ""]} rows={rows} />
    </Card>
  );
}

function NewDialog({ models, scenarios, datasets, onClose }: Held & { onClose: () => void }) {
  const project = useProject();
  const navigate = useNavigate();
  const [listed] = useAddress("data");
  const [given] = useAddress("scenario");
  const ready = models.filter(({ state }) => state === "ready").toReversed();
  const first = scenarios.find(({ id }) => id === given) ?? scenarios.at(-1)!;
  const [name, setName] = useInputState(first.name);
  const [model, setModel] = useState<string | null>(ready[0]!.id);
  const [scenario, setScenario] = useState<string | null>(first.id);
  const chosen = datasets.filter(({ id }) => listed.split(",").includes(id)); // those that were ticked in DEIMOS
  const [own] = useOwnOptions(chosen);
  const mapping = { portable: true };
  const body = { name, model_id: model!, scenario_id: scenario!, datasets: named(chosen), options: own, mapping };
  return (
    <FormDialog
      title="New SimConfig"
      verb="Create"
      action={() => answer(http.POST(CREATE, { ...inProject(project.id), body }))}
      after={({ id }) => navigate(`${project.home}/shuttle/${id}`)}
      onClose={onClose}
    >
      <TextInput label="Name" required data-autofocus value={name} onChange={setName} />
      <Select
        label="Model"
        value={model}
        onChange={setModel}
        data={ready.map((each) => ({ value: each.id, label: versionName(each) }))}
      />
      <Select label="Scenario" value={scenario} onChange={setScenario} data={options(scenarios)} />
    </FormDialog>
  );
}
