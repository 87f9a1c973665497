import { Button, Flex, Grid, Group, SegmentedControl, Select, SimpleGrid, TextInput } from "@mantine/core";
import { useForm, type UseFormReturnType } from "@mantine/form";
import { useQuery } from "@tanstack/react-query";
import { useEffect, useEffectEvent, useRef } from "react";
import { useNavigate, useParams } from "react-router";
import { answer, byId, http, queries, type Schemas } from "../api/client";
import { type Dataset, datasetChoices, nameOf, newest, readingOptions, useUsable } from "../data/datasets";
import { ReadingDialog } from "../data/ReadingDialog";
import { CrsInput } from "../maps/CrsInput";
import type { Bounds } from "../maps/Drawing";
import { previewOptions } from "../maps/preview";
import { useAll, useProject } from "../projects/project";
import { HistoryButton } from "../saving/History";
import { useLastSeen } from "../saving/lastSeen";
import { same } from "../saving/merging";
import { save, savedNotice } from "../saving/save";
import { announce, Opens, SETTLED, Unsaved, useChange } from "../shell/dialogs";
import { Page, Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Loaded, Missing, Problem, together } from "../shell/states";
import { plain } from "../shell/wording";
import { type Comparable, comparable, createScenario, fromComparable, scenarioResource } from "./saving";
import { ScenarioMap } from "./ScenarioMap";
import { ScenarioState } from "./ScenarioState";
import { UNITS } from "./steps";
import { definitionOf, hasArea, rectangleAround, type Values, valuesFor, valuesOf } from "./values";

type Form = UseFormReturnType<Values>;

export default function ScenarioPage() {
  const { id } = useParams();
  const held = together({ scenarios: useAll("scenarios"), datasets: useUsable() });
  const scenario = useLastSeen(held.data?.scenarios.find((each) => each.id === id));
  return (
    <Loaded query={held}>
      {({ datasets }) => {
        if (!scenario && id !== "new") return <Missing message="This project has no such scenario." />;
        return <Editor scenario={scenario} datasets={datasets} />;
      }}
    </Loaded>
  );
}

function Editor({ scenario, datasets }: { scenario?: Schemas["ScenarioView"]; datasets: Dataset[] }) {
  const project = useProject();
  const navigate = useNavigate();
  const own = newest(datasets).filter((dataset) => dataset.project_id === project.id);
  const form = useForm<Values>({ initialValues: valuesOf(scenario, own) });
  /** What the form began with. It follows what is stored for as long as the user has changed nothing. */
  const base = useRef(scenario);
  const show = (stored: Schemas["ScenarioView"]) => {
    base.current = stored;
    form.setValues(valuesOf(stored, own));
    form.resetDirty(valuesOf(stored, own));
  };
  const follow = useEffectEvent(() => scenario && scenario !== base.current && !form.isDirty() && show(scenario));
  useEffect(() => void follow(), [scenario]);

  const store = async (): Promise<{ id: string; isMerged: boolean }> => {
    const definition = definitionOf(form.values);
    if (typeof definition === "string") throw new Error(definition);
    const { boundary } = definition;
    const options = form.values.options ?? datasets.find(({ id }) => id === boundary)?.options;
    const body = { name: form.values.name, definition, options: boundary && options ? { [boundary]: options } : {} };
    if (!base.current) return { id: (await createScenario(project.id, body)).id, isMerged: false };
    let { id } = base.current;
    const saveCopy = async (mine: Comparable) =>
      ({ id } = await createScenario(project.id, {
        ...fromComparable(mine),
        name: `${mine.name.slice(0, 190)} (copy)`,
      }));
    const names = Object.fromEntries(datasets.map((each) => [each.id, nameOf(each)]));
    const { isMerged } = await save(scenarioResource(id), comparable(base.current), comparable(body), {
      saveCopy,
      names,
    });
    return { id, isMerged: isMerged && id === base.current.id };
  };
  const saving = useChange(
    async () => {
      const saved = await store();
      const outline = await answer(http.GET("/api/v1/scenarios/{id}/outline", byId(saved.id))).catch(() => null);
      const works = outline !== null;
      if (!works && saved.id === scenario?.id)
        show(await answer(http.GET("/api/v1/scenarios/{id}", byId(scenario.id))));
      return { ...saved, works, warning: outline?.warnings.at(-1) };
    },
    (saved) => {
      if (saved.warning) announce(`The scenario is stored, with a warning. ${plain(saved.warning)}`, "yellow");
      else if (saved.works) announce(savedNotice("The scenario is", saved));
      else announce("The scenario is stored, but has an error. No run can use it until that is mended.", "yellow");
      return navigate(`${project.home}/scenarios${saved.works ? "" : `/${saved.id}`}`, SETTLED);
    },
  );
  return (
    <Page
      title={scenario?.name ?? "New scenario"}
      badge={scenario && <ScenarioState id={scenario.id} quietly />}
      actions={
        <>
          {scenario && (
            <HistoryButton kind="scenarios" id={scenario.id} formOf={(content) => content} isUnsaved={form.isDirty()} />
          )}
          {project.canEdit && (
            <Button type="submit" form="scenario" loading={saving.isPending}>
              Save the scenario
            </Button>
          )}
        </>
      }
    >
      <Problem error={saving.error} />
      <Grid>
        <Grid.Col span={{ base: 12, sm: 6, md: 4 }}>
          <form id="scenario" onSubmit={form.onSubmit(() => saving.mutate())}>
            <Flex component="fieldset" direction="column" gap="md" className="unadorned" disabled={!project.canEdit}>
              <TextInput label="Name" required {...form.getInputProps("name")} />
              <Area form={form} datasets={datasets} />
              <Time form={form} />
            </Flex>
          </form>
        </Grid.Col>
        <Grid.Col span={{ base: 12, sm: 6, md: 8 }}>
          <ScenarioMap
            values={form.values}
            backdrop={datasets.find(({ id }) => id === form.values.dataset)}
            onPolygon={(polygon) => form.setFieldValue("polygon", polygon)}
          />
        </Grid.Col>
      </Grid>
      <Unsaved when={form.isDirty()} />
    </Page>
  );
}

function Time({ form }: { form: Form }) {
  const { unit, startTime, endTime, timezone } = form.values;
  const fine = ["ms", "s", "min", "h"].includes(unit) || /[1-9]/.test(startTime + endTime);
  return (
    <Section title="When">
      <SimpleGrid cols={2} spacing="xs">
        <TextInput label="Start" type="date" max="9999-12-31" required {...form.getInputProps("startDay")} />
        <TextInput label="End" type="date" max="9999-12-31" required {...form.getInputProps("endDay")} />
        <NumberInput label="Time step" required allowNegative={false} {...form.getInputProps("every")} />
        <Select
          label="Unit"
          data={Object.entries(UNITS).map(([value, word]) => ({ value, label: `${word}s` }))}
          {...form.getInputProps("unit")}
        />
        {fine && <TextInput label="Starts at" type="time" step={1} {...form.getInputProps("startTime")} />}
        {fine && <TextInput label="Ends at" type="time" step={1} {...form.getInputProps("endTime")} />}
      </SimpleGrid>
      {(fine || timezone !== "UTC") && (
        <Select
          label="Time zone"
          searchable
          limit={50}
          data={[...new Set(["UTC", timezone, ...Intl.supportedValuesOf("timeZone")])]}
          {...form.getInputProps("timezone")}
        />
      )}
    </Section>
  );
}

function Area({ form, datasets }: { form: Form; datasets: Dataset[] }) {
  const { area, crs, polygon, dataset } = form.values;
  const maps = newest(datasets, [dataset]).filter(
    (each) => each.id === dataset || (each.ready && each.content?.bounds),
  );
  const suggested = (id: string | null) => maps.find((each) => each.id === id)?.content?.suggested_crs ?? "";
  const project = useProject();
  const { options } = form.values;
  const chosen = maps.find(({ id }) => id === dataset);
  const differs = !!dataset && !!options && !same(options, chosen?.options);
  const reading = useQuery(readingOptions(project.id, dataset ?? "", options ?? {}, differs)).data;
  const read = differs ? reading : chosen;
  const fixed = area === "drawn" && polygon.length > 0;
  const offered = maps
    .filter(({ id }) => suggested(id))
    .map(({ id, name }) => [suggested(id), `In metres, around ${name}`] as const);
  const surround = useChange(async (around: Dataset) => {
    const values = valuesFor(around);
    const { map } = await queries.fetchQuery(previewOptions(around, values.crs));
    if (!map) throw new Error(`${around.name} cannot be placed. Check its coordinate system under Data.`);
    const bounds = rectangleAround(map.bounds as Bounds, Number(values.cellSize ?? form.values.cellSize) || 1);
    form.setValues({ ...values, area: "rectangle", dataset: around.id, options: null, bounds });
  });
  const take = (id: string | null) => {
    const taken = maps.find((each) => each.id === id);
    if (taken && (area === "rectangle" || (area === "dataset" && !hasArea(taken)))) surround.mutate(taken);
    else form.setValues({ dataset: id, options: null, ...(fixed ? {} : valuesFor(taken)) });
  };
  return (
    <Section title="Where">
      <SegmentedControl
        aria-label="Boundary"
        size="xs"
        data={[
          { value: "dataset", label: "From a dataset" },
          { value: "drawn", label: "Drawn" },
          { value: "rectangle", label: "Rectangle" },
        ]}
        value={area}
        onChange={(value) => form.setFieldValue("area", value)}
      />
      {(area !== "rectangle" || maps.length > 0) && (
        <Select
          label={{ dataset: "Boundary dataset", drawn: "Dataset to draw on" }[area] ?? "Around a dataset"}
          description={
            area === "dataset" &&
            "Its polygons, or the cells of a raster that hold data. A raster sets the cells below to its own. Lines and points give a rectangle around them."
          }
          placeholder={maps.length ? "Choose a map" : "Upload a map under Data first"}
          data={[
            ...datasetChoices(maps),
            ...(dataset && !chosen ? [{ value: dataset, label: read?.name ?? "…" }] : []),
          ]}
          value={surround.isPending ? surround.variables.id : dataset}
          onChange={take}
        />
      )}
      <Problem error={surround.error} />
      {area === "rectangle" && (
        <SimpleGrid cols={2} spacing="xs">
          {(
            [
              ["West", 0],
              ["East", 2],
              ["South", 1],
              ["North", 3],
            ] as const
          ).map(([side, index]) => (
            <NumberInput key={side} label={side} required {...form.getInputProps(`bounds.${index}`)} />
          ))}
        </SimpleGrid>
      )}
      {area === "dataset" && read && (
        <Group gap="xs">
          <Opens label="How it is read here" variant="default" size="xs">
            {(close) => (
              <ReadingDialog
                dataset={read}
                holder="scenario"
                onApply={(next) => form.setFieldValue("options", next)}
                onClose={close}
              />
            )}
          </Opens>
          {differs && chosen && (
            <Button variant="default" size="xs" onClick={() => form.setFieldValue("options", chosen.options)}>
              Take the dataset’s options
            </Button>
          )}
        </Group>
      )}
      <SimpleGrid cols={2} spacing="xs">
        <NumberInput label={crs ? "Cell size (m)" : "Cell size"} required min={0} {...form.getInputProps("cellSize")} />
        <CrsInput
          placeholder="A plain plane"
          description={fixed && "Clear the drawing to change it."}
          disabled={fixed}
          offered={Object.fromEntries(offered)}
          value={crs}
          onChange={(value) => form.setValues({ crs: value, origin: null, polygon: [] })}
        />
      </SimpleGrid>
    </Section>
  );
}
