/** The three panes: what the model publishes, the expressions, and the datasets. */
import { Button, Checkbox, Group, Select, Stack, TextInput } from "@mantine/core";
import { IconWand } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useParams } from "react-router";
import type { Schemas } from "../api/client";
import { type Dataset, useUsable } from "../data/datasets";
import { optionsInAddress } from "../deimos/options";
import { PlayButton } from "../play/PlayButton";
import { NextStep } from "../projects/NextStep";
import { options, useAll, useModels, useProject, versionName } from "../projects/project";
import { HistoryButton } from "../saving/History";
import { useLastSeen } from "../saving/lastSeen";
import { merge, same } from "../saving/merging";
import { FormDialog, Opens, Unsaved } from "../shell/dialogs";
import { Page, To } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Empty, Loaded, Missing, Problem, together } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { placeOf } from "../shell/wording";
import { type Check, type Config, openChoices, useCheck } from "./check";
import { ChoiceButtons, OpenQuestions } from "./Choices";
import { Completeness } from "./Completeness";
import { DatasetsPane } from "./DatasetsPane";
import { type Editing, useEditing } from "./editing";
import { LayerPane } from "./LayerPane";
import { ModelPane } from "./ModelPane";
import { ParametersPane } from "./ParametersPane";
import { comparable, useSimConfig } from "./saving";
import { Suggestions, useSuggest } from "./Suggest";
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
  const saved = useLastSeen(held.data?.configs.find((config) => config.id === id));
  return (
    <Loaded query={held}>
      {(all) => (saved ? <Editor saved={saved} {...all} /> : <Missing message="This project has no such SimConfig." />)}
    </Loaded>
  );
}

function Editor({ saved, models, scenarios, datasets }: Held & { saved: Schemas["SimConfigView"] }) {
  const project = useProject();
  const names = Object.fromEntries([
    ...[...models, ...datasets].map((each) => [each.id, versionName(each)] as const),
    ...scenarios.map(({ id, name }) => [id, name] as const),
  ]);
  const { config, setConfig, changed, arrivals, saving, save } = useSimConfig(saved, "The SimConfig is", names);
  const editing = useEditing(config, setConfig, models, datasets);
  const { published, layer } = editing;
  const { check, error, current } = useCheck(config);
  const suggest = useSuggest(editing);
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
          {!changed && check?.ok && <PlayButton config={saved} />}
          <HistoryButton kind="simconfigs" id={saved.id} formOf={comparable} isUnsaved={changed} />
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
                <Button disabled={!changed} loading={saving.isPending} onClick={save}>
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
      <Problem error={saving.error ?? suggest.error} />
      {suggest.data && <Suggestions found={suggest.data} editing={editing} onClose={suggest.reset} />}
      {check && <Elsewhere check={check} editing={editing} />}
      {check && <OpenQuestions check={check} editing={editing} />}
      {published ? (
        <div className="panes" key={arrivals}>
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
      (severity === "error" || part === "datasets") &&
      !(part === "layers" && has(published.layers, name)) &&
      !(part === "parameters" && has(published.parameters, name))
    );
  });
  const stale = !same(tidy, { layers: {}, parameters: {}, output: {}, ...config.mapping });
  if (!problems.length && !stale) return null;
  const deimos = new URLSearchParams({
    scenario: config.scenario_id,
    data: Object.values(config.datasets).join() || "none",
    ...optionsInAddress(
      config.options,
      Object.keys(config.datasets).flatMap((name) => editing.readingOf(name).listed ?? []),
    ),
  });
  return (
    <Stack gap="xs">
      {problems.map((problem) => {
        const dataset = /^datasets\.(.+)$/s.exec(problem.key)?.[1];
        return (
          <Verdict key={problem.key + problem.message} level={problem.severity}>
            <b>{placeOf(dataset ? ["datasets", dataset] : problem.key.split("."))}:</b> {problem.message}{" "}
            {dataset && <To to={`${home}/deimos?${deimos}`}>See it in DEIMOS</To>}
            {dataset && canEdit && editing.isTaken(dataset) && (
              <Group gap={6} mt={4}>
                <ChoiceButtons problem={problem} editing={editing} />
                <Button size="xs" variant="default" onClick={() => editing.leaveOut(dataset)}>
                  Leave it out
                </Button>
              </Group>
            )}
          </Verdict>
        );
      })}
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
  const [opened] = useState(editing.config);
  const [config, setConfig] = useState(opened);
  const set = (part: Partial<Config>) => setConfig({ ...config, ...part });
  const apply = () => Promise.resolve(editing.setConfig((now) => merge(opened, config, now).merged));
  const versions = models.filter(({ id, state }) => state === "ready" || id === config.model_id).toReversed();
  return (
    <FormDialog title="Setup" verb="Apply" action={apply} onClose={onClose}>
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
      <Checkbox
        label="Portable"
        description="The same result on every machine, unless the model computes with libraries such as NumPy. Switching this changes the result, as another seed would."
        checked={config.mapping.portable ?? false}
        onChange={({ target }) => set({ mapping: { ...config.mapping, portable: target.checked } })}
      />
    </FormDialog>
  );
}
