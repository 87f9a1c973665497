/** Joins two people's changes to one form. Null and a missing key mean the same, as they do for the server. */
import { diff3Merge } from "node-diff3";

export type Path = string[];
export type Side = "mine" | "theirs" | "both";
export type Change = { path: Path; before: unknown; after: unknown };
/** Both changed the same thing. Where that is a part of a list or of a text, both parts can be kept. */
export type Conflict = { key: string; path: Path; mine: unknown; theirs: unknown; isPart: boolean };
/** Whether the parts of the value at a path only make sense together, so that it is never mixed from both sides. */
export type IsWhole = (path: Path) => boolean;

type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Users choose keys, and one may be called "constructor". */
function field(value: unknown, key: string): unknown {
  return isFields(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

function keysOf(...values: unknown[]): string[] {
  return [...new Set(values.flatMap((value) => (isFields(value) ? Object.keys(value) : [])))];
}

/** The same text for equal values, whatever the order of their keys. */
function canonical(value: unknown): string {
  return JSON.stringify(value ?? null, (_, inner: unknown) =>
    isFields(inner)
      ? Object.fromEntries(
          keysOf(inner)
            .toSorted()
            .flatMap((key) => (inner[key] == null ? [] : [[key, inner[key]]])),
        )
      : inner,
  );
}

export function same(one: unknown, other: unknown): boolean {
  return canonical(one) === canonical(other);
}

/** Each single value that differs. */
export function changesBetween(before: unknown, after: unknown, path: Path = []): Change[] {
  if (same(before, after)) return [];
  if (!isFields(before) || !isFields(after)) return [{ path, before, after }];
  return keysOf(before, after).flatMap((key) => changesBetween(field(before, key), field(after, key), [...path, key]));
}

/** `mine` and `theirs` both began as `base`. A conflict is settled by its key in `sides`, and else for mine. */
export function merge<T>(base: T, mine: T, theirs: T, sides: Record<string, Side> = {}, isWhole?: IsWhole) {
  const conflicts: Conflict[] = [];

  const sideOf = (path: Path, mine: unknown, theirs: unknown, isPart: boolean): Side => {
    const key = JSON.stringify([path, conflicts.length]);
    conflicts.push({ key, path, mine, theirs, isPart });
    return sides[key] ?? "mine";
  };

  const parts = (base: string[], mine: string[], theirs: string[], path: Path, shown: (part: string[]) => unknown) =>
    diff3Merge(mine, base, theirs).flatMap(({ ok, conflict }) => {
      if (!conflict) return ok ?? [];
      const { a, o, b } = conflict;
      const joined = sideBySide(o, a, b);
      if (joined) return joined;
      return { mine: a, theirs: b, both: [...b, ...a] }[sideOf(path, shown(a), shown(b), true)];
    });

  const value = (base: unknown, mine: unknown, theirs: unknown, path: Path): unknown => {
    if (same(base, mine) || same(mine, theirs)) return theirs;
    if (same(base, theirs)) return mine;
    if (!isWhole?.(path)) {
      if (isFields(mine) && isFields(theirs)) {
        const inner = (key: string) => value(field(base, key), field(mine, key), field(theirs, key), [...path, key]);
        const entries = keysOf(theirs, mine).map((key) => [key, inner(key)] as const);
        return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
      }
      if (Array.isArray(base) && Array.isArray(mine) && Array.isArray(theirs)) {
        const parsed = (items: string[]) => items.map((item): unknown => JSON.parse(item));
        return parsed(parts(base.map(canonical), mine.map(canonical), theirs.map(canonical), path, parsed));
      }
      if (typeof base === "string" && typeof mine === "string" && typeof theirs === "string" && base.includes("\n")) {
        const text = (lines: string[]) => lines.join("\n");
        return text(parts(base.split("\n"), mine.split("\n"), theirs.split("\n"), path, text));
      }
    }
    return sideOf(path, mine, theirs, false) === "theirs" ? theirs : mine;
  };

  return { merged: value(base, mine, theirs, []) as T, conflicts };
}

/** diff3 gives up where two changes are neighbours. This joins those that still leave each other's items alone. */
function sideBySide(base: string[], mine: string[], theirs: string[]): string[] | undefined {
  for (const [adder, other] of [
    [mine, theirs],
    [theirs, mine],
  ] as const) {
    const added = adder.length - base.length;
    if (added > 0 && same(adder.slice(0, base.length), base)) return [...other, ...adder.slice(base.length)];
    if (added > 0 && same(adder.slice(added), base)) return [...adder.slice(0, added), ...other];
  }
  const isApart = base.every((item, at) => mine[at] === item || theirs[at] === item || mine[at] === theirs[at]);
  if (mine.length === base.length && theirs.length === base.length && isApart) {
    return base.map((item, at) => (mine[at] === item ? theirs[at]! : mine[at]!));
  }
}
