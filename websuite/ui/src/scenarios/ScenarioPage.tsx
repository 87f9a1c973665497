import { Button, Flex, Grid, NumberInput, SegmentedControl, Select, SimpleGrid, TextInput } from "@mantine/core";
import { useForm, type UseFormReturnType } from "@mantine/form";
import { useNavigate, useParams } from "react-router";
import { byId, http, inProject, type Schemas } from "../api/client";
import { type Dataset, useUsable } from "../data/datasets";
import { CrsInput } from "../maps/CrsInput";
import { options, useAll, useProject } from "../projects/project";
import { announce, SETTLED, Unsaved, useChange } from "../shell/dialogs";
import { Page, Section } from "../shell/layout";
import { Loaded, Missing, Problem, together } from "../shell/states";
import { ScenarioMap } from "./ScenarioMap";
import { UNITS } from "./steps";
import { definitionOf, type Values, valuesFor, valuesOf } from "./values";

type Form = UseFormReturnType<Values>;

export default function ScenarioPage() {
  const { id } = useParams();
  return (
    <Loaded query={together({ scenarios: useAll("scenarios"), datasets: useUsable() })}>
      {({ scenarios, datasets }) => {
        const scenario = scenarios.find((each) => each.id === id);
        if (!scenario && id !== "new") return <Missing message="This project has no such scenario." />;
        return <Editor scenario={scenario} datasets={datasets} />;
      }}
    </Loaded>
  );
}

function Editor({ scenario, datasets }: { scenario?: Schemas["ScenarioView"]; datasets: Dataset[] }) {
  const project = useProject();
  const navigate = useNavigate();
  const own = datasets.filter((dataset) => dataset.project_id === project.id);
  const form = useForm<Values>({ initialValues: valuesOf(scenario, own) });
  const save = useChange(
    async () => {
      const definition = definitionOf(form.values);
      if (typeof definition === "string") throw new Error(definition);
      const body = { name: form.values.name, definition };
      if (scenario) await http.PUT("/api/v1/scenarios/{id}", { ...byId(scenario.id), body });
      else await http.POST("/api/v1/projects/{project_id}/scenarios", { ...inProject(project.id), body });
    },
    () => {
      announce("The scenario is saved.");
      return navigate(`${project.home}/scenarios`, SETTLED);
    },
  );
  return (
    <Page
      title={scenario?.name ?? "New scenario"}
      actions={
        project.canEdit && (
          <Button type="submit" form="scenario" loading={save.isPending}>
            Save the scenario
          </Button>
        )
      }
    >
      <Problem error={save.error} />
      <Grid>
        <Grid.Col span={{ base: 12, sm: 6, md: 4 }}>
          <form id="scenario" onSubmit={form.onSubmit(() => save.mutate())}>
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
  const maps = datasets.filter((each) => each.id === dataset || (each.ready && each.content?.bounds));
  const suggested = (id: string | null) => maps.find((each) => each.id === id)?.content?.suggested_crs ?? "";
  const fixed = area === "drawn" && polygon.length > 0;
  const offered = maps
    .filter(({ id }) => suggested(id))
    .map(({ id, name }) => [suggested(id), `In metres, around ${name}`] as const);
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
      {area === "rectangle" ? (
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
      ) : (
        <Select
          label={area === "dataset" ? "Boundary dataset" : "Dataset to draw on"}
          description={
            area === "dataset" &&
            "Its polygons, or the cells of a raster that hold data. A raster sets the cells below to its own."
          }
          placeholder={maps.length ? "Choose a map" : "Upload a map under Data first"}
          data={options(maps)}
          value={dataset}
          onChange={(id) =>
            form.setValues({ dataset: id, ...(fixed ? {} : valuesFor(maps.find((each) => each.id === id))) })
          }
        />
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
