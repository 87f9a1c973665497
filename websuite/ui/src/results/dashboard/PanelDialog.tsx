/** The form for one panel, beside a preview of it. */
import {
  Autocomplete,
  Button,
  Card,
  Checkbox,
  Grid,
  Group,
  Modal,
  NativeSelect,
  Stack,
  Text,
  TextInput,
} from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { useState } from "react";
import { nameOf, newest } from "../../data/datasets";
import { useAll } from "../../projects/project";
import { useChange } from "../../shell/dialogs";
import { titled } from "../../shell/format";
import { NumberInput } from "../../shell/NumberInput";
import { Problem } from "../../shell/states";
import { isSingleValue } from "../fieldTypes";
import { type Contents, type Run, useLatest } from "../live";
import { BackgroundFields } from "../map/BackgroundFields";
import { drawPanels, type Viewing } from "./figures";
import { MapPanel } from "./MapPanel";
import { NetworkPanel } from "./NetworkPanel";
import { Figures, type Panel } from "./PanelCard";

type Kind = Panel["kind"];
type Indicator = Contents["indicators"][number];

const KINDS: Record<Kind, string> = {
  line: "Lines over time",
  bars: "Bars",
  histogram: "Histogram",
  scatter: "Scatter plot",
  heatmap: "Heat map",
  choropleth: "Choropleth over polygons",
  map: "Map of the agents",
  network: "Network",
};
const LATEST: Viewing = { tick: null, compare: [], band: false };
const EXPRESSION = "A field, or a formula such as 0.1 * diameter ** 2.5";

function suits(kind: Kind, { histogram, grid }: Indicator): boolean {
  if (kind === "line" || kind === "bars") return !histogram && !grid;
  return kind === "histogram" ? histogram : kind === "heatmap" && (histogram || Boolean(grid));
}

/** The settings that a panel of this kind has, and of these the ones that it cannot do without. */
function settingsOf({ kind, layer, statistic = "count" }: Panel) {
  const measures = Boolean(layer) && ["bars", "heatmap", "choropleth"].includes(kind);
  const needs = {
    value: Boolean(layer) && kind !== "network" && (!measures || statistic !== "count"),
    against: Boolean(layer) && (kind === "bars" || kind === "scatter"),
    zones: kind === "choropleth",
  };
  const per_area = measures && kind !== "bars" && statistic !== "mean";
  return { needs, measures, per_area, bins: Boolean(layer) && (kind === "histogram" || kind === "heatmap") };
}

/** Without what does not apply to its kind, or null while something is missing. */
function finished(draft: Panel): Panel | null {
  const { kind, title, wide, unit, layer, indicators } = draft;
  if (kind === "map") return { kind, title, wide, backgrounds: draft.backgrounds, tiles: draft.tiles };
  if (kind === "network")
    return layer ? { kind, title, wide, layer, colour: draft.colour || null, log: draft.log } : null;
  if (!layer) return indicators?.length ? { kind, title, wide, unit, indicators } : null;
  const { needs, measures, per_area, bins } = settingsOf(draft);
  const panel: Panel = { kind, title, wide, unit, layer, where: draft.where?.trim() || null };
  for (const name of ["value", "against", "zones"] as const) {
    if (needs[name] && !draft[name]?.trim()) return null;
    if (needs[name]) panel[name] = draft[name];
  }
  const inRange = bins && draft.bins ? Math.min(400, Math.max(2, draft.bins)) : null;
  return {
    ...panel,
    statistic: measures ? draft.statistic : "count",
    per_area: per_area && draft.per_area,
    bins: inRange,
  };
}

type Props = {
  run: Run;
  contents: Contents;
  panel?: Panel;
  save: (panel: Panel) => Promise<unknown>;
  onClose: () => void;
};

export function PanelDialog({ run, contents, panel, save, onClose }: Props) {
  const withKind = (kind: Kind, before?: Panel): Panel => {
    if (kind === "network") return { ...before, kind, layer: contents.links[0]?.name, indicators: [], wide: true };
    const kept = before?.kind === "network" ? undefined : before?.layer;
    const first = contents.indicators.find((each) => suits(kind, each))?.name;
    const layer = kind === "line" || kind === "map" ? null : (kept ?? contents.layers[0]?.name);
    return { ...before, kind, layer, indicators: layer || !first ? [] : [first] };
  };
  const [draft, setDraft] = useState(() => panel ?? withKind("line"));
  const set = (change: Partial<Panel>) => setDraft({ ...draft, ...change });
  const whole = finished(draft);
  const [settled] = useDebouncedValue(JSON.stringify(whole), 300);
  const drawable = settled !== "null" && draft.kind !== "map";
  const preview = useLatest(
    ["preview", run.id, settled],
    () => drawPanels(run.id, { panels: [JSON.parse(settled) as Panel] }),
    drawable,
  );
  const change = useChange(() => save(whole!), onClose);

  const { needs, measures, per_area, bins } = settingsOf(draft);
  const indicators = contents.indicators.filter((each) => suits(draft.kind, each));
  const takesSeveral = draft.kind === "line" || draft.kind === "bars";
  const isNetwork = draft.kind === "network";
  const kinds = Object.entries(KINDS).filter(([kind]) => kind !== "network" || isNetwork || contents.links.length);
  const sources = [
    ...(draft.kind === "line" ? [] : isNetwork ? contents.links : contents.layers).map(({ name }) => ({
      value: name,
      label: titled(name),
    })),
    ...(takesSeveral
      ? indicators.slice(0, 1).map(() => ({ value: ":", label: "Indicators" }))
      : indicators.map(({ name }) => ({ value: `:${name}`, label: `Indicator ${name}` }))),
  ];
  const fields = contents.layers.find(({ name }) => name === draft.layer)?.fields.filter(isSingleValue) ?? [];
  const offered = (name: "value" | "against") =>
    name === "against" && draft.kind === "bars" ? fields : fields.filter(({ type }) => type !== "text");
  const formula = (name: "value" | "against", label: string) => (
    <Autocomplete
      label={label}
      description={EXPRESSION}
      data={offered(name).map((field) => field.name)}
      maxLength={2000}
      required
      value={draft[name] ?? ""}
      onChange={(value) => set({ [name]: value })}
    />
  );

  return (
    <Modal
      opened
      onClose={onClose}
      title={panel ? "Change the panel" : "Add a panel"}
      size={920}
      closeOnClickOutside={false}
    >
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (whole) change.mutate();
        }}
      >
        <Grid>
          <Grid.Col span={{ base: 12, sm: 5 }}>
            <Stack gap="xs">
              <NativeSelect
                label="Kind"
                data={kinds.map(([value, label]) => ({ value, label }))}
                value={draft.kind}
                onChange={(event) => setDraft(withKind(event.currentTarget.value as Kind, draft))}
                data-autofocus
              />
              {draft.kind === "map" && <BackgroundFields contents={contents} choice={draft} onChange={set} />}
              {draft.kind !== "map" && draft.kind !== "line" && (
                <NativeSelect
                  label="Of"
                  data={sources}
                  value={draft.layer ?? `:${takesSeveral ? "" : draft.indicators?.[0]}`}
                  onChange={({ currentTarget: { value } }) =>
                    set(
                      value.startsWith(":")
                        ? { layer: null, indicators: [value.slice(1) || indicators[0]!.name] }
                        : { layer: value, indicators: [], colour: null },
                    )
                  }
                />
              )}
              {takesSeveral && !draft.layer && (
                <Checkbox.Group
                  label="Indicators"
                  value={draft.indicators}
                  onChange={(names) => set({ indicators: names })}
                >
                  <Stack gap={6} my={4}>
                    {indicators.map(({ name, unit }) => (
                      <Checkbox key={name} value={name} label={titled(name) + (unit && ` (${unit})`)} />
                    ))}
                  </Stack>
                </Checkbox.Group>
              )}
              {needs.zones && <ZonesChoice run={run} value={draft.zones ?? ""} onChange={(zones) => set({ zones })} />}
              {measures && (
                <NativeSelect
                  label="Showing"
                  data={[
                    { value: "count", label: "The number of agents" },
                    { value: "sum", label: "The sum of a value" },
                    { value: "mean", label: "The mean of a value" },
                  ]}
                  value={draft.statistic}
                  onChange={(event) => set({ statistic: event.currentTarget.value as Panel["statistic"] })}
                />
              )}
              {needs.value && formula("value", "Value")}
              {needs.against && formula("against", draft.kind === "bars" ? "Grouped by" : "Against")}
              {per_area && (
                <Checkbox
                  label="Divided by the area"
                  checked={draft.per_area ?? false}
                  onChange={(event) => set({ per_area: event.currentTarget.checked })}
                />
              )}
              {isNetwork && <NetworkChoices contents={contents} draft={draft} set={set} />}
              {draft.layer && !isNetwork && (
                <TextInput
                  label="Only where"
                  placeholder="All agents, or as in: age > 5"
                  maxLength={2000}
                  value={draft.where ?? ""}
                  onChange={(event) => set({ where: event.currentTarget.value })}
                />
              )}
            </Stack>
          </Grid.Col>
          <Grid.Col span={{ base: 12, sm: 7 }}>
            <Stack gap="xs">
              <Group gap="xs" wrap="nowrap">
                <TextInput
                  flex={1}
                  label="Title"
                  maxLength={200}
                  placeholder={drawable ? preview.data?.[0]?.title : ""}
                  value={draft.title ?? ""}
                  onChange={(event) => set({ title: event.currentTarget.value })}
                />
                {draft.kind !== "map" && !isNetwork && (
                  <TextInput
                    w={90}
                    label="Unit"
                    maxLength={200}
                    value={draft.unit ?? ""}
                    onChange={(event) => set({ unit: event.currentTarget.value })}
                  />
                )}
                {bins && (
                  <NumberInput
                    w={70}
                    label="Bins"
                    placeholder="auto"
                    min={2}
                    max={400}
                    allowDecimal={false}
                    value={draft.bins ?? ""}
                    onChange={(value) => set({ bins: Number(value) || null })}
                  />
                )}
              </Group>
              <Card h={320} p="xs" component="section" aria-label="Preview">
                {drawable && preview.error ? (
                  <Problem error={preview.error} />
                ) : isNetwork && whole ? (
                  <NetworkPanel
                    key={`${whole.layer} ${whole.log}`}
                    runId={run.id}
                    contents={contents}
                    panel={whole}
                    viewing={LATEST}
                  />
                ) : draft.kind === "map" ? (
                  <MapPanel contents={contents} tick={contents.tick} panel={draft} />
                ) : drawable ? (
                  <Figures drawn={preview.data?.[0]} />
                ) : (
                  <Text m="auto" size="sm" c="dimmed" ta="center">
                    Fill in the form to see the panel.
                  </Text>
                )}
              </Card>
              <Checkbox
                label="Twice as wide"
                checked={draft.wide ?? false}
                onChange={(event) => set({ wide: event.currentTarget.checked })}
              />
            </Stack>
          </Grid.Col>
        </Grid>
        <Stack mt="md">
          <Problem error={change.error} />
          <Group justify="end" gap="xs">
            <Text size="xs" c="dimmed" mr="auto">
              All runs of this plan share its dashboard.
            </Text>
            <Button variant="default" onClick={onClose}>
              Cancel
            </Button>
            <Button type="submit" disabled={!whole} loading={change.isPending}>
              Save
            </Button>
          </Group>
        </Stack>
      </form>
    </Modal>
  );
}

type NetworkProps = { contents: Contents; draft: Panel; set: (change: Partial<Panel>) => void };

function NetworkChoices({ contents, draft, set }: NetworkProps) {
  const links = contents.links.find(({ name }) => name === draft.layer);
  const ends = contents.layers.filter(({ name }) => name === links?.tails || name === links?.heads);
  const fields = new Set(ends.flatMap((layer) => layer.fields.filter(isSingleValue).map(({ name }) => name)));
  return (
    <>
      <NativeSelect
        label="Agents coloured by"
        data={[{ value: "", label: "Their layer" }, ...fields]}
        value={draft.colour ?? ""}
        onChange={(event) => set({ colour: event.currentTarget.value })}
      />
      <Checkbox
        label="Degrees on log axes"
        checked={draft.log ?? false}
        onChange={(event) => set({ log: event.currentTarget.checked })}
      />
    </>
  );
}

function ZonesChoice({ run, value, onChange }: { run: Run; value: string; onChange: (zones: string) => void }) {
  const names = new Map(Object.entries(run.recipe.datasets).map(([name, { id }]) => [id, name]));
  const areas = (useAll("datasets").data ?? []).filter(({ content }) =>
    /Polygon/.test(Object.keys(content?.geometry_types ?? {}).join()),
  );
  const data = newest(areas, [value, ...names.keys()]).map((each) => ({
    value: names.get(each.id) ?? each.id,
    label: nameOf(each),
  }));
  if (!data.some((each) => each.value === value)) data.unshift({ value, label: value || "Choose a dataset" });
  return (
    <NativeSelect
      label="Polygons"
      description="Any dataset of areas on the project's Data page"
      required
      data={data}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value)}
    />
  );
}
