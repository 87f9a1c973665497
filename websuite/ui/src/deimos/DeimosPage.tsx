/** The chosen datasets against a scenario: where and when they cover it, and what to do where they do not. */
import { Button, Checkbox, ColorSwatch, Grid, Group, Select, Stack, Text } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { useQueries } from "@tanstack/react-query";
import { Link } from "react-router";
import { api, inProject, type Schemas } from "../api/client";
import { AddDataset } from "../data/AddDataset";
import { type Dataset, kindOf, named, nameOf, newest, type Options, useUsable } from "../data/datasets";
import { Finding } from "../data/Findings";
import { saveOptions } from "../data/Moving";
import type { Bounds, Point, Shapes } from "../maps/Drawing";
import { MapView } from "../maps/MapView";
import { boundary, previewOptions, shapesOf } from "../maps/preview";
import { NextStep } from "../projects/NextStep";
import { options, useAll, useProject } from "../projects/project";
import { useIsOfPlainPlane } from "../scenarios/planes";
import { useAddress } from "../shell/address";
import { Page, Section, To } from "../shell/layout";
import { Empty, Loaded, together, Waiting } from "../shell/states";
import { SERIES } from "../shell/theme";
import { Verdict } from "../shell/Verdict";
import { AsNetwork } from "./AsNetwork";
import { optionsInAddress, useOwnOptions } from "./options";
import { Timeline } from "./Timeline";

type Scenario = Schemas["ScenarioView"];
type Validation = Schemas["Validation"];
export type Chosen = { dataset: Dataset; colour: string; name: string };

const LEAD = "Checks that your data covers the scenario in space and time, before any run depends on it.";

export default function DeimosPage() {
  const { home } = useProject();
  const toScenarios = (
    <Button component={Link} to={`${home}/scenarios`} variant="default">
      Go to the scenarios
    </Button>
  );
  return (
    <Loaded query={together({ scenarios: useAll("scenarios"), datasets: useUsable(), configs: useAll("simconfigs") })}>
      {(held) =>
        held.scenarios.length ? (
          <Review {...held} />
        ) : (
          <Page title="DEIMOS" lead={LEAD}>
            <Empty title="There is no scenario to check against" action={toScenarios}>
              Make one first, and come back.
            </Empty>
          </Page>
        )
      }
    </Loaded>
  );
}

function Review({ scenarios, datasets }: { scenarios: Scenario[]; datasets: Dataset[] }) {
  const project = useProject();
  const [scenarioId, setScenario] = useAddress("scenario");
  const [listed, setListed] = useAddress("data");
  const scenario = scenarios.find(({ id }) => id === scenarioId) ?? scenarios.at(-1)!;
  const isOwn = (dataset: Dataset) => dataset.project_id === project.id;
  const isOfPlainPlane = useIsOfPlainPlane(scenario.id);
  const usual = newest(datasets.filter(isOwn)).filter((dataset) => !isOfPlainPlane(dataset));
  const ids = listed ? listed.split(",") : usual.map(({ id }) => id);
  const isChosen = (dataset: Dataset) => ids.includes(dataset.id);
  const choose = (all: Dataset[]) => setListed(all.map(({ id }) => id).join() || "none");
  const offered = newest(datasets, ids).filter((dataset) => isOwn(dataset) || isChosen(dataset));
  const colourOf = (dataset: Dataset) => SERIES[offered.indexOf(dataset) % SERIES.length]!;
  const picked = offered.filter(isChosen);

  const names = named(picked);
  const chosen = Object.entries(names).map(([name, id]) => {
    const dataset = picked.find((each) => each.id === id)!;
    return { name, dataset, colour: colourOf(dataset) };
  });
  const [own, changeOwn] = useOwnOptions(picked);
  /** A borrower's remedy, like one on top of a SimConfig's own options, goes on to the SimConfig and not to the dataset. */
  const remedy = (dataset: Dataset, options: Options) =>
    isOwn(dataset) && !own[dataset.id]
      ? saveOptions(dataset, { ...dataset.options, ...options })
      : changeOwn(dataset, options);
  const asked = JSON.stringify({ scenario_id: scenario.id, datasets: names, options: own });
  const [settled] = useDebouncedValue(asked, 500);
  const body = JSON.parse(settled) as Schemas["SelectionForm"];
  const validation = api.useQuery("post", "/api/v1/projects/{project_id}/validation", {
    ...inProject(project.id),
    body,
  });
  const waiting = settled !== asked || validation.isFetching;
  const next = `shuttle?${new URLSearchParams({
    new: "1",
    scenario: scenario.id,
    data: picked.map(({ id }) => id).join() || "none",
    ...optionsInAddress(own, picked),
  })}`;
  return (
    <Page
      title="DEIMOS"
      lead={LEAD}
      actions={!waiting && validation.data?.ok && <NextStep path={next}>map it to the model</NextStep>}
    >
      <Grid>
        <Grid.Col span={{ base: 12, sm: 4, md: 3 }}>
          <Section title="What to check">
            <Select label="Scenario" data={options(scenarios)} value={scenario.id} onChange={setScenario} />
            {offered.map((dataset) => (
              <Group key={dataset.id} wrap="nowrap" gap="xs" align="start" justify="space-between">
                <Checkbox
                  label={nameOf(dataset)}
                  description={kindOf(dataset) + (own[dataset.id] ? ", with options for the SimConfig only" : "")}
                  styles={{ label: { overflowWrap: "anywhere" } }}
                  checked={isChosen(dataset)}
                  onChange={({ target }) =>
                    choose(target.checked ? [...picked, dataset] : picked.filter((each) => each !== dataset))
                  }
                />
                <ColorSwatch color={colourOf(dataset)} size={10} mt={5} withShadow={false} flex="none" />
              </Group>
            ))}
            {!offered.length && (
              <Text size="sm" c="dimmed">
                This project has no data. A model that needs none can go on to SHUTTLE.
              </Text>
            )}
            <AddDataset
              label="Add from the catalogue"
              among={newest(datasets).filter((each) => !offered.includes(each))}
              onAdd={(dataset) => choose([...picked, dataset])}
            />
          </Section>
        </Grid.Col>
        <Grid.Col span={{ base: 12, sm: 8, md: 9 }}>
          {validation.isLoading ? (
            <Waiting>Fitting the data to the scenario. Large files take a while.</Waiting>
          ) : (
            <Loaded query={validation}>
              {(report) => (
                <Report
                  report={report}
                  scenario={scenario}
                  chosen={chosen}
                  waiting={waiting}
                  next={next}
                  onRemedy={remedy}
                />
              )}
            </Loaded>
          )}
        </Grid.Col>
      </Grid>
    </Page>
  );
}

function Report({
  report,
  scenario,
  chosen,
  waiting,
  next,
  onRemedy,
}: {
  report: Validation;
  scenario: Scenario;
  chosen: Chosen[];
  waiting: boolean;
  next: string;
  onRemedy: (dataset: Dataset, options: Options) => unknown;
}) {
  const { home, canEdit } = useProject();
  const findings = report.findings.toSorted((one, other) => one.severity.localeCompare(other.severity));
  const patchy = chosen
    .filter(({ name }) =>
      findings.some((each) => each.dataset === name && each.code === "coverage" && each.remedies.length),
    )
    .map(({ dataset }) => dataset.name);
  return (
    <Grid>
      <Grid.Col span={{ base: 12, md: 6 }}>
        <Stack>
          <Section title="Findings">
            <div aria-live="polite">
              {waiting ? (
                <Verdict level="note">Checking again…</Verdict>
              ) : report.ok && patchy.length ? (
                <Verdict level="warning">
                  A run can start, but part of the area has no data in {patchy.join(", ")}. Agents there read NaN,
                  unless it is filled here or in SHUTTLE.
                </Verdict>
              ) : report.ok ? (
                <Verdict level="good">The data fits the scenario.</Verdict>
              ) : (
                <Text size="sm">A run cannot start with these errors. Apply a remedy, or leave the dataset out.</Text>
              )}
            </div>
            {findings.map((finding) => {
              const dataset = chosen.find(({ name }) => name === finding.dataset)?.dataset;
              return (
                <Finding
                  key={finding.dataset + finding.message}
                  finding={finding}
                  onRemedy={canEdit && dataset ? (options) => onRemedy(dataset, options) : undefined}
                  heading={
                    dataset ? (
                      <To to={`${home}/data/${dataset.id}`}>{dataset.name}</To>
                    ) : (
                      <To to={`${home}/scenarios/${scenario.id}`}>{scenario.name}</To>
                    )
                  }
                />
              );
            })}
          </Section>
          {chosen.map(({ dataset }) => (
            <AsNetwork key={dataset.id} dataset={dataset} crs={scenario.definition.crs} onward={`${home}/${next}`} />
          ))}
        </Stack>
      </Grid.Col>
      <Grid.Col span={{ base: 12, md: 6 }}>
        <Stack>
          <Timeline report={report} scenario={scenario} chosen={chosen} />
          <Coverage report={report} crs={scenario.definition.crs} chosen={chosen} />
        </Stack>
      </Grid.Col>
    </Grid>
  );
}

function Coverage({ report, crs, chosen }: { report: Validation; crs?: string | null; chosen: Chosen[] }) {
  const placed = chosen.filter(({ name }) => report.footprints[name]?.outline?.length);
  const vectors = placed.filter(({ dataset }) => dataset.content?.kind === "vector");
  const previews = useQueries({ queries: vectors.map(({ dataset }) => previewOptions(dataset, crs)) });
  if (!report.outline) return null;
  const layers: Shapes[] = [
    ...placed.map(({ name, colour }) => ({
      colour,
      areas: [report.footprints[name]!.outline as Point[]],
      dashed: true,
      hollow: true,
    })),
    ...previews.flatMap(({ data }, index) => (data?.map ? [shapesOf(data.map, vectors[index]!.colour)] : [])),
    boundary(report.outline.outline),
  ];
  return (
    <Section title="In space" lead="Dashed lines are the datasets' extents.">
      <MapView
        label="Map of the datasets over the scenario"
        bounds={report.outline.bounds as Bounds}
        layers={layers}
        unit={crs ? "m" : ""}
        crs={crs}
        height={400}
      />
      <Stack gap={2}>
        {placed.map(({ name, dataset, colour }) => {
          const covered = report.footprints[name]!.covered;
          return (
            <Group key={name} gap="xs" wrap="nowrap" fz="xs">
              <ColorSwatch color={colour} size={10} withShadow={false} flex="none" />
              <Text inherit truncate flex={1}>
                {dataset.name}
              </Text>
              {covered !== null &&
                `${Math.floor(100 * covered)} % of the ${dataset.content?.kind === "raster" ? "area has data" : "rows are inside"}`}
            </Group>
          );
        })}
      </Stack>
    </Section>
  );
}
