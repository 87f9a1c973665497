/** A network's pieces and dead ends, counted and on a map. */
import { Checkbox, ColorSwatch, Group, Stack, Text } from "@mantine/core";
import { useState } from "react";
import type { Schemas } from "../api/client";
import { counted, figure } from "../shell/format";
import type { Bounds, Point, Shapes } from "./Drawing";
import { MapView } from "./MapView";

const LARGEST = "#8b929c";
const CUT_OFF = "#d6336c";
const OTHERS = ["#1c7ed6", "#e8590c", "#2f9e44", "#9c36b5"];
const DEAD_END = "var(--mantine-color-text)";
const MANY_MARKS = 500; // more would hide the pieces, until the map is zoomed

type Props = {
  name: string;
  network: Schemas["NetworkPreview"];
  unit: "m" | "degree" | "";
  crs?: string | null;
  height?: number;
  /** Draws faintly what is not of the largest piece. */
  onlyLargest?: boolean;
};

function summaryOf({ pieces, dead_ends, nodes, edges, one_way, largest, cut_off }: Schemas["NetworkFacts"]): string {
  const size = `${counted(nodes, "node")} and ${counted(edges, "edge")}${one_way ? `, ${figure(one_way)} one-way` : ""}`;
  const reach =
    largest === nodes
      ? "Every node can be reached from every other."
      : `${figure(largest)} of the nodes can all reach each other.`;
  const trapped = cut_off ? ` One-way edges cut off ${counted(cut_off, "node")}.` : "";
  return `${counted(pieces, "piece")} and ${counted(dead_ends, "dead end")}, of ${size}. ${reach}${trapped}`;
}

export function NetworkView({ name, network: { facts, map, at_vertices }, unit, crs, height, onlyLargest }: Props) {
  const [chosen, choose] = useState<boolean>();
  const marked = chosen ?? facts.dead_ends <= MANY_MARKS;
  const rest = (colour: string, lines: number[][][]): Shapes => ({
    colour,
    lines: lines as Point[][],
    width: 2.5,
    faint: onlyLargest,
  });
  const key = (colours: string[], label: string) => (
    <Group gap={3} wrap="nowrap">
      {colours.map((colour) => (
        <ColorSwatch key={colour} color={colour} size={10} withShadow={false} />
      ))}
      {label}
    </Group>
  );
  return (
    <Stack gap="xs" role="group" aria-label={`Pieces of ${name}`}>
      <Text size="sm">{summaryOf(facts)}</Text>
      {at_vertices && (
        <Text size="sm">
          That is with lines joined at their ends. Joined at shared points, they give{" "}
          {counted(at_vertices.pieces, "piece")} and {counted(at_vertices.dead_ends, "dead end")}.
        </Text>
      )}
      {map && (
        <>
          <MapView
            label={`Map of the pieces of ${name}`}
            bounds={map.bounds as Bounds}
            layers={[
              { colour: LARGEST, lines: map.largest as Point[][], width: map.largest.length > 2000 ? 0.7 : 1.5 },
              rest(CUT_OFF, map.cut_off),
              ...map.others.map((lines, index) => rest(OTHERS[index % OTHERS.length]!, lines)),
              { colour: DEAD_END, points: marked ? (map.dead_ends as Point[]) : [] },
            ]}
            unit={unit}
            crs={crs}
            height={height}
          />
          <Group gap="md" fz="xs">
            {key([LARGEST], "The largest piece")}
            {facts.pieces > 1 && key(OTHERS, onlyLargest ? "Other pieces, left out" : "Other pieces")}
            {facts.cut_off > 0 && key([CUT_OFF], `Cut off by one-way edges${onlyLargest ? ", left out" : ""}`)}
            <Checkbox
              size="xs"
              label="Mark dead ends"
              checked={marked}
              onChange={({ target }) => choose(target.checked)}
            />
            {!map.is_complete && "The shortest lines, or some marks, are not drawn."}
          </Group>
        </>
      )}
    </Stack>
  );
}
