import { OrthographicView } from "@deck.gl/core";
import { PolygonLayer, ScatterplotLayer } from "@deck.gl/layers";
import { DeckGL } from "@deck.gl/react";
import { Box, Card, ColorSwatch, Group, Text } from "@mantine/core";
import { useElementSize } from "@mantine/hooks";
import { useQueries } from "@tanstack/react-query";
import { useState } from "react";
import { api, type Schemas } from "../api/client";
import { SERIES } from "../shell/theme";

const VIEW = new OrthographicView({ flipY: false });

function rgb(hex: string): [number, number, number] {
  return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)) as [number, number, number];
}

export function RunMap({ runId, contents }: { runId: string; contents: Schemas["Contents"] }) {
  const { ref, width, height } = useElementSize();
  const outline = api.useQuery("get", "/api/v1/runs/{id}/outline", { params: { path: { id: runId } } }).data;
  const stored = contents.layers.filter((layer) => layer.ticks.length > 0);
  const answers = useQueries({
    queries: stored.map(({ name, ticks }) =>
      api.queryOptions(
        "get",
        "/api/v1/runs/{id}/layers/{layer}/positions",
        {
          params: { path: { id: runId, layer: name }, query: { tick: ticks.at(-1) } },
        },
        { gcTime: 0 },
      ),
    ),
  });
  // A layer stays on the map until its next positions have come.
  const [shown, setShown] = useState<Record<string, Schemas["Positions"]>>({});
  stored.forEach(({ name }, index) => {
    const fresh = answers[index]?.data;
    if (fresh && fresh !== shown[name]) setShown((before) => ({ ...before, [name]: fresh }));
  });
  const drawn = Object.entries(shown)
    .sort(([, a], [, b]) => a.total - b.total)
    .map(([name, positions], index) => ({ name, positions, colour: SERIES[index % SERIES.length]! }));
  const [xmin, ymin, xmax, ymax] = contents.bounds as [number, number, number, number];
  const zoom = Math.log2(0.96 * Math.min(width / (xmax - xmin), height / (ymax - ymin)));
  const layers = [
    new PolygonLayer<number[][][]>({
      id: "outline",
      data: outline?.polygons,
      getPolygon: (polygon) => polygon,
      getFillColor: [196, 170, 110, 50],
      getLineColor: [140, 125, 95],
      lineWidthUnits: "pixels",
    }),
    ...drawn.toReversed().map(
      ({ name, positions, colour }) =>
        new ScatterplotLayer<number>({
          id: `agents ${name}`,
          data: positions.x,
          getPosition: (x, { index }) => [x, positions.y[index]!],
          getFillColor: rgb(colour),
          getRadius: positions.x.length > 5000 ? 0.8 : 2,
          radiusUnits: "pixels",
        }),
    ),
  ];
  return (
    <Card p="sm">
      <Box ref={ref} pos="relative" h="calc(100vh - 290px)" mih={400} role="img" aria-label="Map of the agents">
        {width > 0 && (
          <DeckGL
            views={VIEW}
            initialViewState={{ target: [(xmin + xmax) / 2, (ymin + ymax) / 2], zoom }}
            controller
            layers={layers}
          />
        )}
      </Box>
      {drawn.map(({ name, positions, colour }) => (
        <Group key={name} gap="xs">
          <ColorSwatch color={colour} size={10} />
          <Text size="sm">
            {positions.total.toLocaleString()} {name} at tick {positions.tick.toLocaleString()}
            {positions.x.length < positions.total && `, ${positions.x.length.toLocaleString()} shown`}
          </Text>
        </Group>
      ))}
    </Card>
  );
}
