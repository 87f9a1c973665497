/** What the controls of a study's form are called, and which of them each line of a refusal is about. */
import { controlsOf, type Draft, nameOf, type ObjectiveRow } from "./draft";
import { METHODS } from "./study";

export const SIZES: Record<keyof Draft["size"], [label: string, about: string, usual: string]> = {
  budget: ["Budget", "Points, at most", ""],
  replicates: ["Replicates", "Runs of each point", "1"],
  seed: ["Seed", "Of the first replicate", "1"],
  timeout_seconds: ["Time limit", "Seconds for one run", "3600"],
  most_engines: ["Engines", "Runs at once", "All that fit"],
};
export const RANGE_LABELS = {
  name: "Parameter",
  low: "From",
  high: "To",
  step: "Step",
  values: "Values, with commas between",
};
export const OBJECTIVE_LABELS: Record<keyof ObjectiveRow, string> = {
  indicator: "Indicator",
  change_every: "Its increase every",
  statistic: "Over the run",
  replicates: "Over the replicates",
  dataset: "Observed dataset",
  time: "Column of times",
  value: "Column of values",
  first_tick: "From tick",
  last_tick: "To tick",
  target: "Distance to a target",
  name: "Name of the objective",
  above: "Viable above",
  below: "Viable below",
  goal: "Goal",
};

/** `id` is as in "budget", "objective.0" for a whole row, or "objective.0.target". `label` is for a person. */
type Control = { id: string; label: string };

/** The message for each control that has one, by the control's id. */
export type Faults = Record<string, string | undefined>;

/** Every control that the draft shows, by the path at which the server knows its value. */
function controlsByPath(draft: Draft): Map<string, Control> {
  const found = new Map<string, Control>();
  const add = (path: string, id: string, label: string) => found.set(path, { id, label });
  add("name", "name", "Name");
  add("plan_id", "plan", "Plan");
  add("command", "command", "Command");
  if (draft.plan) add("files", "script", "Script");
  else add("files", "files", "Its files");
  add("algorithm", "method", "Method");
  add("algorithm.file", "script", "Script");
  add("algorithm.script.file", "script", "Script");
  add("parameters", "parameters", "Parameters");
  add("objectives", "objectives", "Objectives");
  for (const [key, [label]] of Object.entries(SIZES)) add(key, key, label);
  for (const [key, [label]] of Object.entries(METHODS[draft.method].settings ?? {}))
    add(`algorithm.${draft.method}.${key}`, `setting.${key}`, label);
  draft.ranges.forEach((row, at) => {
    const [path, id, label] = [`parameters.${row.name.trim()}`, `parameter.${at}`, `Parameter ${at + 1}`];
    add(path, id, label);
    for (const key of ["low", "high", "step", "values"] as const)
      add(`${path}.${key}`, `${id}.${key}`, `${label}, “${RANGE_LABELS[key]}”`);
  });
  draft.objectives.forEach((row, at) => {
    const [path, id, label] = [`objectives.${nameOf(row)}`, `objective.${at}`, `Objective ${at + 1}`];
    add(path, id, label);
    for (const key of controlsOf(row, draft.method)) {
      const inner = ["dataset", "time", "value"].includes(key) ? `observed.${key}` : key;
      add(`${path}.${inner}`, `${id}.${key}`, `${label}, “${OBJECTIVE_LABELS[key]}”`);
    }
  });
  return found;
}

/** The server's checks of single values speak of inputs and strings. */
const PLAINER: [RegExp, string][] = [
  [/^Input should be a valid integer.*/, "Enter a whole number"],
  [/^Input should be a (valid|finite) number.*/, "Enter a number such as 1500 or 0.25"],
  [/^Input should be greater than or equal to/, "This must be at least"],
  [/^Input should be less than or equal to/, "This must be at most"],
  [/^Input should be a valid boolean.*/, "A value is too large or too long"],
  [/^(Input|String|List|Dictionary) should/, "This must"],
];

function sentence(text: string): string {
  const plain = PLAINER.reduce((each, [pattern, words]) => each.replace(pattern, words), text);
  const begun = /^[a-z]+ /.test(plain) ? plain[0]!.toUpperCase() + plain.slice(1) : plain; // a file keeps its name
  return /[.?]$/.test(begun) ? begun : `${begun}.`;
}

/** Splits the `refusal` of a `draft` among its controls. `lines` say it all again, each with its control's name. */
export function faultsOf(refusal: string, draft: Draft): { faults: Faults; lines: string[] } {
  const controls = [...controlsByPath(draft)].sort(([a], [b]) => b.length - a.length);
  const [faults, lines]: [Faults, string[]] = [{}, []];
  for (const whole of refusal.split("\n")) {
    const line = whole.replace(/^definition\./, "");
    const [path, control] = controls.find(([path]) => [": ", "."].some((next) => line.startsWith(path + next))) ?? [];
    const unset = control?.id === "parameters" && /^parameters\.(.+?): not given/.exec(line)?.[1];
    if (path && control) {
      const message = unset
        ? `“${unset}” has no value. Add it here, or give it one in the plan's SimConfig.`
        : sentence(line.slice(line.indexOf(": ", path.length) + 2));
      if (!faults[control.id] || unset) lines.push(`${control.label}: ${message}`);
      faults[control.id] ??= message;
    } else if (/^(layers|behaviour|output)\.\S*: /.test(line)) {
      faults.plan = "Its SimConfig is not ready to run. Open it in SHUTTLE, which shows what is missing.";
    } else lines.push(whole);
  }
  if (faults.plan && !lines.includes(`Plan: ${faults.plan}`)) lines.push(`Plan: ${faults.plan}`);
  return { faults, lines };
}
