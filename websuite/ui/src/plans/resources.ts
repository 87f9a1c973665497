import type { Schemas } from "../api/client";
import { bytes, counted, duration } from "../shell/format";

type Resources = Schemas["Resources"];

/** As in "4 processes on 2 nodes with 8 cores each". */
export function describeProcesses({ ranks = 1, nodes = 1, cpus }: Resources): string {
  const cores = cpus ? ` with ${counted(cpus, "core")}${nodes > 1 ? " each" : ranks > 1 ? " in all" : ""}` : "";
  return counted(ranks, "process", "processes") + (nodes > 1 ? ` on ${nodes} nodes` : "") + cores;
}

export function describeResources(resources: Resources): string {
  const { memory_mb, wall_seconds } = resources;
  const parts = [
    describeProcesses(resources),
    memory_mb && `${bytes(memory_mb * 1e6)} a node`,
    wall_seconds && `at most ${duration(wall_seconds)}`,
  ];
  return parts.filter(Boolean).join(", ");
}
