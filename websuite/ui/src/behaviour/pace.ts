import type { Run } from "../runs/stream";

import { figure } from "../shell/format";

export function speedName(speed: number | null): string {
  return speed === null ? "As fast as possible" : speed === 1 ? "Real time" : `${figure(speed)} × real time`;
}

/** Whether a run takes inputs, and so has the Behaviour tab. */
export function isScripted({ recipe: { mapping } }: Run): boolean {
  const { scripts = [], speed = "fast", speeds = {} } = mapping.behaviour ?? {};
  return scripts.length > 0 || speed !== "fast" || "fast" in speeds;
}
