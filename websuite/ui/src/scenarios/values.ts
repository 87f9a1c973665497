/** A scenario as its form holds it, and as the API takes it. */
import type { Schemas } from "../api/client";
import type { Dataset } from "../data/datasets";
import type { Bounds, Point } from "../maps/Drawing";
import { splitStep } from "./steps";

type Entered = number | string;

export type Values = ReturnType<typeof valuesOf>;

/** A new scenario takes the period of a time series, if the project has one. */
export function valuesOf(scenario: Schemas["ScenarioView"] | undefined, datasets: Dataset[]) {
  const given = scenario?.definition;
  const year = new Date().getFullYear();
  const period = datasets.find(({ content }) => content?.period)?.content?.period ?? [
    `${year}-01-01`,
    `${year + 1}-01-01`,
  ];
  const [start, end] = given ? [given.start, given.end] : period.map((time) => `${time.slice(0, 10)}T00:00:00`);
  const mapped = datasets.some(({ content }) => content?.bounds);
  const { every, unit } = splitStep(given?.step);
  return {
    name: scenario?.name ?? "",
    startDay: start!.slice(0, 10),
    startTime: start!.slice(11),
    endDay: end!.slice(0, 10),
    endTime: end!.slice(11),
    every: every as Entered,
    unit,
    timezone: given?.timezone ?? "UTC",
    cellSize: (given?.cell_size ?? (mapped ? 250 : 1)) as Entered,
    crs: given?.crs ?? "",
    area: given?.polygon ? "drawn" : given?.bounds || (!given && !mapped) ? "rectangle" : "dataset",
    dataset: given?.boundary ?? null,
    /** With which it reads that dataset. Null: as the dataset itself is read. */
    options: scenario?.options[given?.boundary ?? ""] ?? null,
    bounds: (given?.bounds ?? [0, 0, 100, 100]) as Entered[],
    origin: given?.origin ?? null,
    polygon: (given?.polygon ?? []) as Point[],
  };
}

/** What choosing `dataset` for the area sets. A raster gives its own cells, so that it need not be resampled. */
export function valuesFor(dataset: Dataset | undefined): Partial<Values> {
  const grid = dataset?.content?.own_grid;
  const crs = (grid ? grid.crs : dataset?.content?.suggested_crs) ?? "";
  return { crs, origin: grid?.origin ?? null, polygon: [], ...(grid && { cellSize: grid.cell_size }) };
}

/** Lines and points enclose nothing, so they cannot be a boundary. */
export function hasArea({ content }: Dataset): boolean {
  const shapes = Object.keys(content?.geometry_types ?? {});
  return content?.kind === "raster" || shapes.some((kind) => /Polygon|Collection/.test(kind));
}

/** The rectangle of whole cells around `bounds`, with some room, so that nothing lies on its edge. */
export function rectangleAround([west, south, east, north]: Bounds, cellSize: number): Bounds {
  const edge = (cells: number) => Number((cells * cellSize).toPrecision(12));
  const below = (value: number) => edge(Math.ceil(value / cellSize) - 1);
  const above = (value: number) => edge(Math.floor(value / cellSize) + 1);
  return [below(west), below(south), above(east), above(north)];
}

/** The definition, or else what is still missing for one. */
export function definitionOf(values: Values): Schemas["Scenario"] | string {
  const { area, dataset, polygon, origin } = values;
  const start = `${values.startDay}T${values.startTime || "00:00:00"}`;
  const end = `${values.endDay}T${values.endTime || "00:00:00"}`;
  const bounds = values.bounds.map((edge) => (edge === "" ? NaN : Number(edge))) as Bounds;
  if (!values.startDay || !values.endDay) return "Give a start and an end.";
  if (new Date(end) <= new Date(start)) return "The end must be after the start.";
  if (!(Number(values.every) >= 1)) return "Give a time step of 1 or more.";
  if (!(Number(values.cellSize) > 0)) return "Give a cell size above 0.";
  if (area === "dataset" && !dataset) return "Choose the dataset that gives the boundary.";
  if (area === "drawn" && polygon.length < 3) return "Click three or more corners on the map.";
  if (area === "rectangle" && !(bounds[0] < bounds[2] && bounds[1] < bounds[3])) {
    return "West must be less than east, and south less than north.";
  }
  return {
    start,
    end,
    step: `${values.every}${values.unit}`,
    timezone: values.timezone,
    cell_size: Number(values.cellSize),
    crs: values.crs || null,
    ...(area === "dataset" ? { boundary: dataset, origin } : area === "drawn" ? { polygon, origin } : { bounds }),
  };
}
