/** Reads the server's binary answers: a length, that much JSON, and arrays. */
import { fetchBytes } from "../source";

export type Box = [west: number, south: number, east: number, north: number];

/** For each field its values, which for an enum or a text are places among its members. */
export type Values = { values: Map<string, Float32Array>; members: Map<string, string[]> };
type Sample = Values & { tick: number; count: number; inView: number; whole: boolean };

export type Frame = Sample & {
  ids: Float64Array;
  /** Pairs of x and y, from the middle of the scenario, so that 32 bits are exact enough. */
  places: Float32Array;
};

/** `count` segments, each two such pairs, stand for the `shown` links. One that crosses the edge of a torus has two. */
export type LinkFrame = Sample & { shown: number; segments: Float32Array };

/** A part of an agent's polygon: its outer ring and then its holes, as pairs of x and y. */
export type Part = { id: number; rings: Float32Array[] };

/** `tick` is when they were stored, and is absent for data that never changes. */
type CellsHeader = { width: number; height: number; bounds: Box; tick?: number };
export type Cells = CellsHeader & { values: Float32Array; low: number; high: number };

/** For each cell, a field of the agent on it, or minus infinity. An enum or a text is a place among the `members`. */
export type AgentCells = CellsHeader & { values: Float32Array; members: string[] };

function split<T>(buffer: ArrayBuffer): [T, number] {
  const length = new DataView(buffer).getUint32(0, true);
  return [JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length))) as T, 4 + length];
}

/** Of the finite values. With none, the first is above the second. */
export function rangeOf(values: Float32Array): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

/** Frames of agents and of links both have 16 bytes a row before their fields. */
function readSample(buffer: ArrayBuffer): Sample & { shown: number; start: number } {
  type Header = Pick<LinkFrame, "tick" | "count" | "whole" | "shown"> & {
    in_view: number;
    fields: string[];
    members: Record<string, string[]>;
  };
  const [{ tick, count, whole, shown, in_view, fields, members }, start] = split<Header>(buffer);
  return {
    tick,
    count,
    whole,
    inView: in_view,
    shown,
    start,
    values: new Map(fields.map((name, at) => [name, new Float32Array(buffer, start + (16 + 4 * at) * count, count)])),
    members: new Map(Object.entries(members)),
  };
}

export function readFrame(buffer: ArrayBuffer): Frame {
  const { start, ...sample } = readSample(buffer);
  const ids = new Float64Array(buffer, start, sample.count);
  return { ...sample, ids, places: new Float32Array(buffer, start + 8 * sample.count, 2 * sample.count) };
}

export type FrameQuery = { tick: number; box: number[]; budget: number; fields: string[] };

export async function fetchFrame(base: string, layer: string, query: FrameQuery): Promise<Frame> {
  return readFrame(await fetchBytes(base, ["layers", layer, "frame"], query));
}

export async function fetchAgentCells(
  base: string,
  layer: string,
  query: FrameQuery,
  cell_size: number,
): Promise<AgentCells> {
  const buffer = await fetchBytes(base, ["layers", layer, "frame"], { ...query, cell_size });
  const [header, start] = split<Omit<AgentCells, "values">>(buffer);
  return { ...header, values: new Float32Array(buffer, start) };
}

type BackgroundHeader = {
  name: string;
  credit: string;
  bounds: Box;
  is_raster: boolean;
  has_only_points: boolean;
  ramp: { colours: string[]; low: number; high: number } | null;
  unit: string;
  time: string | null;
};

/** A dataset as a picture, with what its legend needs. */
export async function fetchBackground(base: string, id: string, query: Record<string, unknown>) {
  const buffer = await fetchBytes(base, ["backgrounds", id], query);
  const [header, start] = split<BackgroundHeader>(buffer);
  return { ...header, image: await createImageBitmap(new Blob([buffer.slice(start)]), { premultiplyAlpha: "none" }) };
}

export async function fetchLinks(base: string, links: string, query: FrameQuery): Promise<LinkFrame> {
  const buffer = await fetchBytes(base, ["links", links, "frame"], query);
  const { start, ...sample } = readSample(buffer);
  return { ...sample, segments: new Float32Array(buffer, start, 4 * sample.count) };
}

export async function fetchPolygons(base: string, layer: string, box: number[], budget: number): Promise<Part[]> {
  const buffer = await fetchBytes(base, ["layers", layer, "polygons"], { box, budget });
  const [{ count, rings }, start] = split<{ count: number; rings: number }>(buffer);
  const sizes = new Uint32Array(buffer, start + 8 * count, count + rings);
  const points = new Float32Array(buffer, start + 12 * count + 4 * rings);
  let [ring, point] = [count, 0];
  return Array.from(new Float64Array(buffer, start, count), (agent, part) => ({
    id: agent,
    rings: Array.from({ length: sizes[part]! }, () => points.subarray(point, (point += 2 * sizes[ring++]!))),
  }));
}

/** A raster of the scenario or, at a tick, the cells in `box` of an indicator that is a grid. */
export async function fetchCells(base: string, name: string, side: number, tick?: number, box?: Box): Promise<Cells> {
  const buffer = await fetchBytes(base, [tick === undefined ? "raster" : "grid"], { name, side, tick, box });
  const [header, start] = split<CellsHeader>(buffer);
  const values = new Float32Array(buffer, start);
  const [low, high] = rangeOf(values);
  return { ...header, values, low, high };
}
