import { Group, SegmentedControl, SimpleGrid, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import type { Bounds } from "../maps/Drawing";
import { MapView } from "../maps/MapView";
import { NetworkView } from "../maps/NetworkView";
import { shapesOf, usePreview } from "../maps/preview";
import { useAddress } from "../shell/address";
import { cell, day, figure, instant } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Loaded } from "../shell/states";
import { SERIES } from "../shell/theme";
import { Trend } from "../shell/Trend";
import type { Dataset } from "./datasets";

export function Preview({ dataset }: { dataset: Dataset }) {
  const { content } = dataset;
  const readable = !!content && content.kind !== "collection";
  const preview = usePreview(readable ? dataset : undefined);
  const [chosen, choose] = useAddress("view");
  const { map, series, network } = preview.data ?? {};
  const views = [
    ...(network?.map && content?.own_nodes ? ["Network"] : []),
    ...(map ? ["Map"] : []),
    ...(series ? ["Chart"] : []),
    ...(content?.fields?.length ? ["Table", "Columns"] : []),
    ...(network && !(network.map && content?.own_nodes) ? ["Network"] : []),
  ];
  const columns = Object.entries(series?.values ?? {});
  const varying = columns.filter(
    ([name]) => !content?.columns?.some((each) => each.name === name && each.min === each.max),
  );
  const curves = varying.length ? varying : columns;
  const view = views.find((each) => each === chosen) ?? views[0];
  const hint = (
    <Text size="sm" c="dimmed">
      There is nothing to show until the file can be read.
    </Text>
  );
  return (
    <Section
      title="Preview"
      actions={
        views.length > 1 &&
        preview.data && <SegmentedControl size="xs" aria-label="View" data={views} value={view} onChange={choose} />
      }
    >
      {readable ? (
        <Loaded query={preview}>
          {() => (
            <>
              {!view && hint}
              {view === "Map" && map && <OnMap dataset={dataset} map={map} />}
              {view === "Network" && network && (
                <NetworkView
                  name={dataset.name}
                  network={network}
                  unit={map ? unitOf(map) : ""}
                  crs={map?.crs}
                  height={460}
                />
              )}
              {view === "Chart" && series && (
                <SimpleGrid cols={{ base: 1, md: curves.length > 2 ? 2 : 1 }} spacing="xl">
                  {curves.map(([name, values]) => (
                    <Trend key={name} label={name} x={series.times.map(instant)} y={values} showX={day} height={140} />
                  ))}
                </SimpleGrid>
              )}
              {view === "Table" && <FirstRows content={content} />}
              {view === "Columns" && (
                <Rows
                  head={["Column", "Type", "Missing", "Least", "Most", "Unit"]}
                  rows={(content.columns ?? []).map(({ name, type, missing, min, max, unit }) => ({
                    key: name,
                    cells: [name, type, figure(missing), cell(min), cell(max), unit],
                  }))}
                />
              )}
            </>
          )}
        </Loaded>
      ) : (
        hint
      )}
    </Section>
  );
}

function unitOf({ crs, bounds }: Schemas["MapPreview"]) {
  return !crs ? "" : bounds.every((edge) => Math.abs(edge) <= 360) ? "degree" : "m";
}

function OnMap({ dataset, map }: { dataset: Dataset; map: Schemas["MapPreview"] }) {
  return (
    <>
      <MapView
        label={`Map of ${dataset.name}`}
        bounds={map.bounds as Bounds}
        layers={[shapesOf(map, SERIES[0]!)]}
        unit={unitOf(map)}
        crs={map.crs}
        height={460}
      />
      {map.low !== null && map.high !== null && (
        <Group gap="xs" fz="xs" c="dimmed">
          {figure(map.low)}
          <div className="ramp" role="img" aria-label="to" />
          {figure(map.high)} {dataset.options.unit}
        </Group>
      )}
      {map.shown < map.total && (
        <Text size="xs" c="dimmed">
          {figure(map.shown)} of {figure(map.total)} features are drawn.
        </Text>
      )}
    </>
  );
}

function FirstRows({ content }: { content: Schemas["Description"] }) {
  const fields = content.fields ?? [];
  const rows = (content.preview ?? []).map((row, key) => ({ key, cells: fields.map((name) => cell(row[name])) }));
  return (
    <>
      <Rows head={fields} rows={rows} />
      <Text size="xs" c="dimmed">
        The first {rows.length} of {figure(content.rows ?? 0)} rows.
      </Text>
    </>
  );
}
