/** Turns a field's values into colours, in a way that stays the same as time passes and the view moves. */
import type { Schemas } from "../../api/client";
import { titled } from "../../shell/format";
import { rangeOf, type Values } from "./binary";
import { CATEGORIES, RAMPS, rgb, type Rgb, shades, share } from "./colours";
import type { Key } from "./Legend";

export type Owner = { name: string; fields: Schemas["StoredField"][] };
export type Range = [number, number];
/** By layer and field: the range of the numbers seen so far, and the place among the colours of each text. */
export type Scales = { ranges: Map<string, Range>; texts: Map<string, Map<string, number>> };

export const NO_SCALES: Scales = { ranges: new Map(), texts: new Map() };

const GREY: Rgb = [128, 128, 128];

/** Ranges only widen, and a text keeps its place. A frame lists only the texts that it holds. */
export function widened(scales: Scales, seen: { layer: Owner; frame: Values }[]): Scales {
  const [ranges, texts] = [new Map(scales.ranges), new Map(scales.texts)];
  for (const { layer, frame } of seen) {
    for (const [field, values] of frame.values) {
      const [[low, high], before] = [rangeOf(values), ranges.get(`${layer.name}.${field}`) ?? [Infinity, -Infinity]];
      ranges.set(`${layer.name}.${field}`, [Math.min(low, before[0]!), Math.max(high, before[1]!)]);
    }
    for (const [field, members] of frame.members) {
      const places = new Map(texts.get(`${layer.name}.${field}`));
      for (const member of members) if (!places.has(member)) places.set(member, places.size);
      texts.set(`${layer.name}.${field}`, places);
    }
  }
  return { ranges, texts };
}

export function rangeIn(scales: Scales, layer: Owner, field: string): Range {
  return scales.ranges.get(`${layer.name}.${field}`) ?? [0, 1];
}

export function withUnit(layer: Owner, name: string): string {
  const unit = layer.fields.find((each) => each.name === name)?.unit;
  return titled(name) + (unit ? ` (${unit})` : "");
}

/** The colour of each row by the field `name`, and the legend's keys. Null if the frame lacks it. Each `rank` has its own colours. */
export function colouring(layer: Owner, frame: Values, name: string, scales: Scales, rank: number) {
  const values = frame.values.get(name);
  if (!values) return null;
  const [type, title] = [layer.fields.find((each) => each.name === name)?.type, withUnit(layer, name)];
  const members = type === "bool" ? ["no", "yes"] : frame.members.get(name);
  if (members) {
    const places = type === "text" ? scales.texts.get(`${layer.name}.${name}`) : undefined;
    const colours = members.map((each, at) => CATEGORIES[((places?.get(each) ?? at) + 2 * rank) % CATEGORIES.length]!);
    const palette = colours.map(rgb);
    const key: Key = {
      title,
      members: members.map((each, at) => [type === "text" ? each || "(empty)" : each.toLowerCase(), colours[at]!]),
    };
    return { of: (row: number) => palette[values[row]!] ?? GREY, keys: [key] };
  }
  const [[low, high], colours] = [rangeIn(scales, layer, name), RAMPS[rank % RAMPS.length]!];
  const palette = shades(colours);
  const keys: Key[] = low <= high ? [{ title, ramp: { colours, low, high } }] : [];
  // An empty reference is NaN, and is grey.
  const of = (row: number) =>
    Number.isNaN(values[row]) ? GREY : palette[Math.round(255 * share(values[row]!, low, high))]!;
  return { of, keys };
}
