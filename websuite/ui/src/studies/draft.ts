/** A study as its form holds it, with numbers as they were typed, and the way to and from its definition. */
import type { Schemas } from "../api/client";
import { parseNumber, splitList } from "../shell/numbers";
import { type Definition, type Method, METHODS, seeksGoals } from "./study";

export type RangeRow = { name: string; low: string; high: string; step: string; log: boolean; values: string | null };
export type ObjectiveRow = Record<keyof typeof NEW_OBJECTIVE, string>;

export const NEW_RANGE: RangeRow = { name: "", low: "", high: "", step: "", log: false, values: null };
export const NEW_OBJECTIVE = {
  name: "",
  indicator: "",
  statistic: "last", // or "observed"
  replicates: "mean",
  goal: "minimise",
  change_every: "",
  first_tick: "",
  last_tick: "",
  target: "",
  above: "",
  below: "",
  dataset: "",
  time: "",
  value: "",
};
const NUMBERS = ["change_every", "first_tick", "last_tick", "target", "above", "below"] as const;

export type Draft = {
  name: string;
  plan: string | null; // none for a command
  command: string;
  files: File[];
  script: File | null;
  ranges: RangeRow[];
  objectives: ObjectiveRow[];
  method: Method;
  settings: Record<string, string>;
  size: Record<"budget" | "replicates" | "seed" | "timeout_seconds" | "most_engines", string>;
};

/** What is not a number goes to the server as it is, which then says what is wrong with it. */
function typed(text: string): unknown {
  const word = text.trim();
  if (word === "true" || word === "false") return word === "true";
  return word === "" ? undefined : Number.isNaN(parseNumber(word)) ? word : parseNumber(word);
}

function text(value: unknown): string {
  return typeof value === "number" || typeof value === "string" ? String(value) : "";
}

function mapped<A, B>(record: Record<string, A>, change: (value: A) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

/** A name that is used twice is refused as the server would refuse it, so that it is shown at its control. */
function byName<T>(what: string, pairs: [string, T][]): Record<string, T> {
  const twice = pairs.find(([name], at) => pairs.findIndex(([other]) => other === name) < at);
  if (twice) throw new Error(`${what}.${twice[0]}: two ${what} have this name. Change or remove one.`);
  return Object.fromEntries(pairs);
}

function rangeOf({ low, high, step, log, values }: RangeRow) {
  if (values === null) return { ...mapped({ low, high, step }, typed), log };
  return { values: splitList(values).flatMap(({ text, isQuoted }) => (isQuoted ? text : (typed(text) ?? []))) };
}

/** Text goes in double quotes if it has a comma, or would be read as something else. */
function listed(value: boolean | number | string): string {
  const isPlain = typeof value !== "string" || (typed(value) === value && !/[,;"]/.test(value));
  return isPlain ? String(value) : `"${value.replaceAll('"', '""')}"`;
}

/** The controls of an objective that the form shows, in their order. Only these apply. */
export function controlsOf({ statistic }: ObjectiveRow, method: Method): (keyof ObjectiveRow)[] {
  return [
    ...(["indicator", "change_every", "statistic", "replicates"] as const),
    ...(statistic === "observed"
      ? (["dataset", "time", "value"] as const)
      : (["first_tick", "last_tick", "target"] as const)),
    ...(["name", "above", "below"] as const),
    ...(seeksGoals(method) ? (["goal"] as const) : []),
  ];
}

/** An objective that is given no name is called by what it measures. */
export function nameOf({ name, indicator, statistic, target, change_every, replicates }: ObjectiveRow): string {
  if (name.trim() || !indicator) return name.trim();
  if (statistic === "observed" || target.trim()) return `distance of ${indicator}`;
  if (replicates === "deviation") return `deviation of ${indicator}`;
  return change_every.trim() ? `increase of ${indicator}` : indicator;
}

function objectiveOf(row: ObjectiveRow, method: Method) {
  const shown: Partial<ObjectiveRow> = Object.fromEntries(controlsOf(row, method).map((key) => [key, row[key]]));
  const { indicator, statistic, replicates, goal, dataset, time, value } = shown;
  const numbers = Object.fromEntries(NUMBERS.map((name) => [name, typed(shown[name] ?? "")]));
  const measure = statistic === "observed" ? { observed: { dataset, time, value } } : { statistic };
  return { indicator, replicates, goal, ...numbers, ...measure };
}

function encoded(file: File): Promise<Schemas["StudyFile"]> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Choose it again.`));
    reader.onload = () =>
      resolve({ path: file.name, encoding: "base64", content: (reader.result as string).split("base64,")[1] ?? "" });
    reader.readAsDataURL(file);
  });
}

export async function formOf(draft: Draft): Promise<Schemas["StudyForm"]> {
  const { most_engines, ...size } = mapped(draft.size, typed);
  const script = draft.method === "script" ? draft.script : null;
  const settings = Object.keys(METHODS[draft.method].settings ?? {}).map(
    (key) => [key, typed(draft.settings[key] ?? "")] as const,
  );
  const words = [...draft.command.matchAll(/"([^"]*)"|(\S+)/g)].map((found) => found[1] ?? found[2]);
  const definition = {
    ...size,
    parameters: byName(
      "parameters",
      draft.ranges.map((row) => [row.name.trim(), rangeOf(row)]),
    ),
    objectives: byName(
      "objectives",
      draft.objectives.map((row) => [nameOf(row), objectiveOf(row, draft.method)]),
    ),
    algorithm: { name: draft.method, file: script?.name, ...Object.fromEntries(settings) },
    command: draft.plan ? null : words,
  };
  return {
    name: draft.name,
    plan_id: draft.plan,
    definition: definition as unknown as Definition,
    files: await Promise.all([...(draft.plan ? [] : draft.files), ...(script ? [script] : [])].map(encoded)),
    most_engines: most_engines as number | undefined,
  };
}

export function newDraft(plan: string | null): Draft {
  const size = { budget: "100", replicates: "1", seed: "", timeout_seconds: "", most_engines: "" };
  const rows = { ranges: [NEW_RANGE], objectives: [NEW_OBJECTIVE] };
  return {
    name: "",
    plan,
    command: "",
    files: [],
    script: null,
    ...rows,
    method: "latin_hypercube",
    settings: {},
    size,
  };
}

/** All but its files, which the browser cannot choose by itself. */
export function draftOf({ name, plan_id, definition, most_engines }: Schemas["StudyView"]): Draft {
  const { parameters, objectives, algorithm, command, budget, replicates, seed, timeout_seconds } = definition;
  return {
    ...newDraft(plan_id),
    name: `${name}, changed`,
    command: command?.map((word) => (/\s|^$/.test(word) ? `"${word}"` : word)).join(" ") ?? "",
    ranges: Object.entries(parameters).map(([name, { low, high, step, log, values }]) => ({
      name,
      low: text(low),
      high: text(high),
      step: text(step),
      log: !!log,
      values: values?.map(listed).join(", ") ?? null,
    })),
    objectives: Object.entries(objectives).map(([name, { observed, ...rest }]) => ({
      ...NEW_OBJECTIVE,
      ...mapped<unknown, string>({ ...rest, ...observed, first_tick: rest.first_tick || null }, text),
      ...(observed && { statistic: "observed" }),
      name,
    })),
    method: algorithm.name,
    settings: mapped<unknown, string>(algorithm, text),
    size: mapped({ budget, replicates, seed, timeout_seconds, most_engines }, text),
  };
}
