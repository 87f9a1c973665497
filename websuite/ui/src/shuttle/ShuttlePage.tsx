/** The three panes: what the model publishes, the expressions, and the datasets. */
import { Alert, Button, Group, NumberInput, Select, SimpleGrid, Stack, Text, TextInput } from "@mantine/core";
import { IconWand } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useParams } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { type Dataset, useUsable } from "../data/datasets";
import { NextStep } from "../projects/NextStep";
import { options, useAll, useModels, useProject, versionName } from "../projects/project";
import { announce, FormDialog, Opens, Unsaved, useChange } from "../shell/dialogs";
import { Page, To } from "../shell/layout";
import { Empty, Loaded, Missing, Problem, together } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { type Check, type Config, openChoices, useCheck, withoutName } from "./check";
import { Completeness } from "./Completeness";
import { DatasetsPane } from "./DatasetsPane";
import { type Editing, useEditing } from "./editing";
import { GapQuestions } from "./Gaps";
import { LayerPane } from "./LayerPane";
import { ModelPane } from "./ModelPane";
import { ParametersPane } from "./ParametersPane";
import "./shuttle.css";

type Held = { models: Schemas["ModelView"][]; scenarios: Schemas["ScenarioView"][]; datasets: Dataset[] };

export default function ShuttlePage() {
  const { id } = useParams();
  const held = together({
    configs: useAll("simconfigs"),
    models: useModels(),
    scenarios: useAll("scenarios"),
    datasets: useUsable(),
  });
  return (
    <Loaded query={held}>
      {(all) => {
        const saved = all.configs.find((config) => config.id === id);
        return saved ? <Editor saved={saved} {...all} /> : <Missing message="This project has no such SimConfig." />;
      }}
    </Loaded>
  );
}

function Editor({ saved, models, scenarios, datasets }: Held & { saved: Schemas["SimConfigView"] }) {
  const project = useProject();
  const [stored, setStored] = useState<Config>({
    name: saved.name,
    model_id: saved.model_id,
    scenario_id: saved.scenario_id,
    datasets: saved.datasets,
    options: saved.options,
    mapping: saved.mapping,
  });
  const editing = useEditing(stored, models, datasets);
  const { config, setConfig, published, layer } = editing;
  const { check, error, current } = useCheck(config);
  const changed = JSON.stringify(config) !== JSON.stringify(stored);
  const save = useChange(
    (body: Config) => http.PUT("/api/v1/simconfigs/{id}", { ...byId(saved.id), body }).then(() => setStored(body)),
    () => announce("The SimConfig is saved."),
  );
  const suggest = useChange(async (before: Config) => {
    const path = "/api/v1/projects/{project_id}/mapping/suggestions";
    const found = await answer(http.POST(path, { ...inProject(project.id), body: withoutName(before) }));
    setConfig((now) => (now === before ? { ...now, mapping: found.mapping } : now));
    return found.suggestions;
  });
  const undo = () => {
    editing.setMapping(suggest.variables!.mapping);
    suggest.reset();
  };
  const model = models.find(({ id }) => id === config.model_id);
  const scenario = scenarios.find(({ id }) => id === config.scenario_id);
  return (
    <Page
      title={config.name}
      badge={
        <div aria-live="polite">
          <Completeness check={check} error={error} busy={!current} />
        </div>
      }
      lead={`${model && versionName(model)} · ${scenario?.name} · seed ${config.mapping.seed ?? 0}`}
      actions={
        <>
          {model?.interface?.capabilities.scripts && (
            <Button variant="default" component={Link} to={`${project.home}/shuttle/${saved.id}/scripts`}>
              Scripts
            </Button>
          )}
          {!changed && (
            <Button variant="default" component="a" href={`/api/v1/simconfigs/${saved.id}/simconfig.toml`} download>
              Export
            </Button>
          )}
          {project.canEdit && (
            <>
              <Opens label="Setup" variant="default">
                {(close) => <SetupDialog editing={editing} models={models} scenarios={scenarios} onClose={close} />}
              </Opens>
              <Button
                variant="default"
                leftSection={<IconWand size={16} />}
                disabled={!published}
                loading={suggest.isPending}
                onClick={() => suggest.mutate(config)}
              >
                Suggest
              </Button>
              {changed || !check?.ok || openChoices(check).length ? (
                <Button disabled={!changed} loading={save.isPending} onClick={() => save.mutate(config)}>
                  Save
                </Button>
              ) : (
                <NextStep path={`plans?new=1&simconfig=${saved.id}`}>plan a run</NextStep>
              )}
            </>
          )}
        </>
      }
    >
      <Problem error={save.error ?? suggest.error} />
      {suggest.data && <Suggested suggestions={suggest.data} onUndo={undo} onClose={suggest.reset} />}
      {check && <Elsewhere check={check} editing={editing} />}
      {check && <GapQuestions check={check} editing={editing} />}
      {published ? (
        <div className="panes">
          <ModelPane editing={editing} published={published} check={check} />
          {layer ? (
            <LayerPane key={layer.name} editing={editing} layer={layer} check={check} />
          ) : (
            <ParametersPane editing={editing} parameters={published.parameters} check={check} />
          )}
          <DatasetsPane editing={editing} usable={datasets} />
        </div>
      ) : (
        <Empty title="Its model is not ready">
          Wait for its check, mend it under Models, or choose another version under Setup.
        </Empty>
      )}
      <Unsaved when={changed} />
    </Page>
  );
}

function Suggested({
  suggestions,
  onUndo,
  onClose,
}: {
  suggestions: Schemas["Suggestion"][];
  onUndo: () => void;
  onClose: () => void;
}) {
  return (
    <Alert
      color="gray"
      role="status"
      title={suggestions.length ? "Filled in for you. Check that each is what you mean." : "Nothing to suggest"}
      withCloseButton
      closeButtonLabel="Close"
      onClose={onClose}
    >
      <SimpleGrid cols={{ base: 1, md: 2 }} verticalSpacing={2}>
        {suggestions.map(({ key, value, reason }) => (
          <Text key={key} size="sm">
            <b>{key.replace(/^layers\.|\.from$|\.fields(?=\.)/g, "")}</b> ← {value}: {reason}
          </Text>
        ))}
      </SimpleGrid>
      {suggestions.length ? (
        <Button size="xs" variant="default" mt="xs" onClick={onUndo}>
          Undo
        </Button>
      ) : (
        "No dataset or column resembles what is still open. Choose them on the right."
      )}
    </Alert>
  );
}

/** Problems that no input on this page shows: those of the data, and what a former model version left behind. */
function Elsewhere({ check, editing }: { check: Check; editing: Editing }) {
  const { home, canEdit } = useProject();
  const { config, published, setMapping } = editing;
  if (!published) return null;
  const has = (items: { name: string }[] | undefined, name: string) => !!items?.some((item) => item.name === name);
  const only = <T,>(entries: Record<string, T> | undefined, items: { name: string }[] | undefined) =>
    Object.fromEntries(Object.entries(entries ?? {}).filter(([name]) => has(items, name)));
  const layers = Object.entries(only(config.mapping.layers, published.layers)).map(([name, given]) => {
    const fields = published.layers.find((layer) => layer.name === name)?.fields;
    return [name, given.fields ? { ...given, fields: only(given.fields, fields) } : given] as const;
  });
  const tidy = {
    ...config.mapping,
    layers: Object.fromEntries(layers),
    parameters: only(config.mapping.parameters, published.parameters),
    output: only(config.mapping.output, published.layers),
  };
  const problems = check.problems.filter(({ key, severity }) => {
    const [part, name = ""] = key.split(".");
    return (
      severity === "error" &&
      !(part === "layers" && has(published.layers, name)) &&
      !(part === "parameters" && has(published.parameters, name))
    );
  });
  const stale = JSON.stringify(tidy) !== JSON.stringify(config.mapping);
  if (!problems.length && !stale) return null;
  const deimos = `${home}/deimos?scenario=${config.scenario_id}&data=${Object.values(config.datasets).join() || "none"}`;
  return (
    <Stack gap={4}>
      {problems.map(({ key, message }) => (
        <Verdict key={key + message} level="error">
          <b>{key}</b> {message} {key.startsWith("datasets") && <To to={deimos}>See it in DEIMOS</To>}
        </Verdict>
      ))}
      {stale && canEdit && (
        <Group>
          <Button size="xs" variant="default" onClick={() => setMapping(tidy)}>
            Remove what this model version does not have
          </Button>
        </Group>
      )}
    </Stack>
  );
}

function SetupDialog({
  editing,
  models,
  scenarios,
  onClose,
}: Omit<Held, "datasets"> & { editing: Editing; onClose: () => void }) {
  const [config, setConfig] = useState(editing.config);
  const set = (part: Partial<Config>) => setConfig({ ...config, ...part });
  const versions = models.filter(({ id, state }) => state === "ready" || id === config.model_id).toReversed();
  return (
    <FormDialog title="Setup" verb="Apply" action={() => Promise.resolve(editing.setConfig(config))} onClose={onClose}>
      <TextInput
        label="Name"
        required
        data-autofocus
        value={config.name}
        onChange={({ target }) => set({ name: target.value })}
      />
      <Select
        label="Model"
        value={config.model_id}
        onChange={(id) => set({ model_id: id! })}
        data={versions.map((each) => ({ value: each.id, label: versionName(each) }))}
      />
      <Select
        label="Scenario"
        value={config.scenario_id}
        onChange={(id) => set({ scenario_id: id! })}
        data={options(scenarios)}
      />
      <NumberInput
        label="Seed"
        description="The same seed gives the same result. Another gives a replicate."
        allowDecimal={false}
        allowNegative={false}
        defaultValue={config.mapping.seed}
        onValueChange={({ floatValue }) => set({ mapping: { ...config.mapping, seed: floatValue ?? 0 } })}
      />
    </FormDialog>
  );
}
