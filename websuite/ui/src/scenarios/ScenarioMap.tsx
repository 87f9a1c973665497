/** What a scenario comes to as it is being edited: its ticks, its cells and its boundary. */
import { Button } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { api, inProject, type Schemas } from "../api/client";
import type { Dataset } from "../data/datasets";
import { around, type Bounds, type Point, type Shapes } from "../maps/Drawing";
import { MapView } from "../maps/MapView";
import { boundary, shapesOf, usePreview } from "../maps/preview";
import { useProject } from "../projects/project";
import { figure } from "../shell/format";
import { Facts, Section } from "../shell/layout";
import { SERIES } from "../shell/theme";
import { Verdict } from "../shell/Verdict";
import { definitionOf, type Values } from "./values";

type Props = { values: Values; backdrop?: Dataset; onPolygon: (corners: Point[]) => void };

export function ScenarioMap({ values, backdrop, onPolygon }: Props) {
  const project = useProject();
  const [settled] = useDebouncedValue(values, 400);
  const definition = definitionOf(settled);
  const whole = typeof definition !== "string";
  const query = api.useQuery(
    "post",
    "/api/v1/projects/{project_id}/scenarios/outline",
    { ...inProject(project.id), body: { ...(definition as Schemas["Scenario"]), boundary_options: settled.options } },
    { enabled: whole, placeholderData: keepPreviousData },
  );
  const outline = whole ? query.data : undefined;
  const map = usePreview(settled.dataset === backdrop?.id ? backdrop : undefined, settled.crs).data?.map;
  const { polygon } = values;
  const drawing = values.area === "drawn" && project.canEdit;

  const layers: Shapes[] = map ? [{ ...shapesOf(map, SERIES[2]!), faint: !!map.image }] : [];
  if (drawing) layers.push({ colour: SERIES[0]!, areas: polygon.length ? [polygon] : [], points: polygon });
  else if (outline) layers.push(boundary(outline.outline));
  const [saved] = useState(() => around(polygon.map(([x, y]) => [x, y, x, y]))); // so the map holds still while drawing
  const bounds = (drawing ? (map?.bounds ?? saved) : (outline?.bounds ?? map?.bounds)) as Bounds | undefined;
  const isCrsKnown = !!map?.crs || (!!outline && !query.isPlaceholderData); // and not one that is still being typed
  return (
    <Section
      title="What it comes to"
      actions={
        drawing && (
          <>
            <Button
              size="xs"
              variant="default"
              disabled={!polygon.length}
              onClick={() => onPolygon(polygon.slice(0, -1))}
            >
              Undo a corner
            </Button>
            <Button size="xs" variant="default" disabled={!polygon.length} onClick={() => onPolygon([])}>
              Clear
            </Button>
          </>
        )
      }
    >
      <div aria-live="polite" style={{ minHeight: 40 }}>
        {!whole && <Verdict level="note">{definition}</Verdict>}
        {whole && query.error && <Verdict level="error">{query.error.message}</Verdict>}
        {outline && (
          <Facts
            facts={{
              Ticks: figure(outline.ticks),
              Grid: `${figure(outline.width)} × ${figure(outline.height)}`,
              "Cells inside": figure(outline.cells_inside),
              Area: settled.crs && `${figure((outline.cells_inside * Number(settled.cellSize) ** 2) / 1e6)} km²`,
            }}
          />
        )}
      </div>
      <MapView
        label="Map of the scenario"
        bounds={bounds ?? [0, 0, 100, 100]}
        layers={layers}
        unit={settled.crs ? "m" : ""}
        crs={bounds && isCrsKnown ? settled.crs : undefined}
        height={470}
        onPick={drawing ? (place) => onPolygon([...polygon, place]) : undefined}
      />
      {outline?.warnings.map((warning) => (
        <Verdict key={warning} level="warning">
          {warning}
        </Verdict>
      ))}
    </Section>
  );
}
