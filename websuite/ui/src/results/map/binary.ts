/** Reads the server's binary answers: a length, that much JSON, and arrays. */
import { answer, http } from "../../api/client";

export type Box = [west: number, south: number, east: number, north: number];

export type Frame = {
  tick: number;
  count: number;
  inView: number;
  whole: boolean;
  ids: Float64Array;
  /** Pairs of x and y, from the middle of the scenario, so that 32 bits are exact enough. */
  places: Float32Array;
  values: Map<string, Float32Array>;
  members: Map<string, string[]>;
};

/** `tick` is when they were stored, and is absent for data that never changes. */
type CellsHeader = { width: number; height: number; bounds: Box; tick?: number };
export type Cells = CellsHeader & { values: Float32Array; low: number; high: number };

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

export function readFrame(buffer: ArrayBuffer): Frame {
  type Header = Pick<Frame, "tick" | "count" | "whole"> & {
    in_view: number;
    fields: string[];
    members: Record<string, string[]>;
  };
  const [{ tick, count, whole, in_view, fields, members }, start] = split<Header>(buffer);
  return {
    tick,
    count,
    whole,
    inView: in_view,
    ids: new Float64Array(buffer, start, count),
    places: new Float32Array(buffer, start + 8 * count, 2 * count),
    values: new Map(fields.map((name, at) => [name, new Float32Array(buffer, start + (16 + 4 * at) * count, count)])),
    members: new Map(Object.entries(members)),
  };
}

export type FrameQuery = { tick: number; box: number[]; budget: number; fields: string[] };

export async function fetchFrame(id: string, layer: string, query: FrameQuery): Promise<Frame> {
  const options = { params: { path: { id, layer }, query }, parseAs: "arrayBuffer" as const };
  return readFrame(await answer(http.GET("/api/v1/runs/{id}/layers/{layer}/frame", options)));
}

/** A raster of the scenario or, at a tick, an indicator that is a grid. */
export async function fetchCells(id: string, name: string, side: number, tick?: number): Promise<Cells> {
  const options = { params: { path: { id }, query: { name, side, tick } }, parseAs: "arrayBuffer" as const };
  const buffer = await answer(
    tick === undefined ? http.GET("/api/v1/runs/{id}/raster", options) : http.GET("/api/v1/runs/{id}/grid", options),
  );
  const [header, start] = split<CellsHeader>(buffer);
  const values = new Float32Array(buffer, start);
  const [low, high] = rangeOf(values);
  return { ...header, values, low, high };
}
