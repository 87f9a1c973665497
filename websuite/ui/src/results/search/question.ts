/** A search as the form holds it, and as the server takes it. */
import { list, numbers, record, text } from "../address";
import type { StoredLayer } from "../live";

export type Condition = { field: string; test: string; value: string };
export type Question = {
  layer: string;
  conditions: Condition[];
  area: number[];
  from: string;
  to: string;
  month: number;
};

const ORDER = { "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least" };
const EQUALITY = { "==": "is", "!=": "is not" };

export function testsFor(type: string | undefined): Record<string, string> {
  return type === "bool" || type === "enum" || type === "text" ? EQUALITY : { ...ORDER, ...EQUALITY };
}

export function readQuestion(given: unknown): Question | null {
  if (given === null) return null;
  const { layer, conditions, area, from, to, month } = record(given);
  const date = (value: unknown) =>
    /^\d{4}-\d\d-\d\d$/.test(text(value)) && Date.parse(text(value)) ? text(value) : "";
  return {
    layer: text(layer),
    conditions: list(conditions)
      .map(record)
      .map(({ field, test, value }) => ({ field: text(field), test: text(test), value: text(value) })),
    area: numbers(area),
    from: date(from),
    to: date(to),
    month: numbers([month])[0] ?? 0,
  };
}

/** An area with one or two corners is neither a place nor everywhere. */
export function isUnfinished(area: number[]): boolean {
  return area.length > 0 && area.length < 6;
}

/** The last day is included. A condition without a value is none. */
export function queryOf({ conditions, area, from, to, month }: Question, layer: StoredLayer) {
  const clauses = conditions.flatMap(({ field, test, value }) => {
    const type = layer.fields.find(({ name }) => name === field)?.type;
    if (!type || type === "list" || !value || !Object.hasOwn(testsFor(type), test)) return [];
    const written =
      type === "enum" || type === "text"
        ? `"${value.replaceAll('"', '""')}"`
        : type === "bool"
          ? value === "true"
          : Number(value);
    return [`\`${field}\` ${test} ${written}`];
  });
  return {
    where: clauses.join(" and ") || undefined,
    area,
    start: from ? `${from}T00:00:00` : undefined,
    end: to ? `${to}T23:59:59.999999` : undefined,
    months: month ? [month] : [],
  };
}
