/** A scenario's time step, as a number and a unit. */
export const UNITS: Record<string, string> = {
  ms: "millisecond",
  s: "second",
  min: "minute",
  h: "hour",
  d: "day",
  w: "week",
  mo: "month",
  y: "year",
};

export function splitStep(step = "1d"): { every: number; unit: string } {
  const [, every = "1", unit = "d"] = /([\d.]+)\s*([a-z]+)/.exec(step.toLowerCase()) ?? [];
  return { every: Number(every), unit };
}
