import { titled } from "../../shell/format";
import type { Frame } from "./frames";

/** One change of a parameter, or all that one drag of its slider has made. They are numbered from 1. */
export type Mark = { number: number; name: string; from: number; to: number; text: string };

const ONE_DRAG = 5; // ticks between its changes, at most

export function marksOf({ changes }: Frame): Mark[] {
  const marks: Mark[] = [];
  for (const { tick, name, value } of changes) {
    const text = `${titled(name)} set to ${typeof value === "boolean" ? (value ? "on" : "off") : value}`;
    const last = marks.at(-1);
    if (last?.name === name && tick - last.to <= ONE_DRAG) Object.assign(last, { to: tick, text });
    else marks.push({ number: marks.length + 1, name, from: tick, to: tick, text });
  }
  return marks;
}

export function when({ from, to }: Mark): string {
  return from === to ? `at tick ${from.toLocaleString("en")}` : `by tick ${to.toLocaleString("en")}`;
}
