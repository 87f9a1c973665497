/** A coupled model's graph, and its parts in words. */
import type { Schemas } from "../api/client";
import { useModels } from "../projects/project";
import { figure } from "../shell/format";

export type Coupling = Schemas["Coupling"];
export type Kernel = Schemas["KernelStatus"];

const UNITS: [number, string][] = [
  [365.25 * 86400, "y"],
  [86400, "d"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
  [1e-3, "ms"],
  [1e-6, "µs"],
  [1e-9, "ns"],
];

export function useIsCoupled(run: Schemas["RunView"]): boolean {
  return !!useModels().data?.find(({ id }) => id === run.model_id)?.interface?.coupling;
}

/** Simulated time, which may be far less than a second. */
export function span(seconds: number): string {
  const [size, unit] = UNITS.find(([size]) => seconds >= 0.999 * size) ?? UNITS.at(-1)!;
  return `${figure(Number((seconds / size).toPrecision(3)))} ${unit}`;
}

export function doing({ state, waits }: Kernel): string {
  if (!waits || state === "stopped") return state;
  const wait = `waits to ${waits.to} ${waits.port} ${waits.to === "send" ? "to" : "from"} ${waits.kernel}`;
  return state === "deadlocked" ? `deadlocked: ${wait}` : wait;
}
