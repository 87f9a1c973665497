/** Fetches the agents in view, and turns them into dots. */
import { ScatterplotLayer } from "@deck.gl/layers";
import { useMemo, useState } from "react";
import { figure, titled } from "../../shell/format";
import { type StoredLayer, useLatest } from "../live";
import { type Clock, placeOf, when } from "../time";
import { fetchFrame, type Frame, rangeOf } from "./binary";
import { CATEGORIES, RAMPS, rgb, shades, share } from "./colours";
import { type Ground, ON_TOP } from "./ground";
import type { Key } from "./Legend";
import type { Sight } from "./Scene";
import type { Terrain } from "./terrain";

/** The fields that give a layer's dots their colour and size, or "". */
export type Style = { hidden: boolean; colour: string; size: string };
export type Wanted = { layer: StoredLayer; style: Style };
export type Dots = { layer: StoredLayer; frame: Frame; drawn: ScatterplotLayer; keys: Key[] };

type Range = [number, number];
/** The place of each text of a field among the colours. A frame lists only the texts that it holds. */
type Places = Map<string, number>;

const frames = new Map<string, Promise<Frame>>();

/** Without a choice, the colour is the first enum, a truth value that comes first, or the first text: they tell kinds apart. */
export function plainStyle(layer: StoredLayer): Style {
  const own = layer.fields.filter(({ name }) => !["id", "x", "y"].includes(name));
  const kind =
    own.find(({ type }, at) => type === "enum" || (type === "bool" && at === 0)) ??
    own.find(({ type }) => type === "text");
  return { hidden: false, colour: kind?.name ?? "", size: "" };
}

/** Layers are stored at different rates, so one often keeps its frame while another moves on. */
function frameOf(...request: Parameters<typeof fetchFrame>): Promise<Frame> {
  const key = JSON.stringify(request);
  const frame = frames.get(key) ?? fetchFrame(...request);
  frames.delete(key);
  frames.set(key, frame);
  frame.catch(() => frames.delete(key));
  if (frames.size > 24) frames.delete(frames.keys().next().value!);
  return frame;
}

export function useAgents(
  runId: string,
  wanted: Wanted[],
  tick: number,
  sight: Sight | null,
  budget: number,
  terrain: Terrain,
) {
  const shown = wanted.filter(({ layer, style }) => layer.ticks.length && !style.hidden);
  const requests = shown.map(({ layer, style }) => {
    const fields = [...new Set([style.colour, style.size])].filter(Boolean);
    return {
      name: layer.name,
      query: { tick: layer.ticks[placeOf(layer.ticks, tick)]!, box: sight?.box ?? [], budget, fields },
    };
  });
  const answer = useLatest(
    ["frames", runId, requests],
    () =>
      Promise.all(
        shown.map(async (each, at) => ({ ...each, frame: await frameOf(runId, each.layer.name, requests[at]!.query) })),
      ),
    sight !== null,
  );

  // Scales only widen and ranks stay, so a colour means the same as time passes and the view moves.
  const [memory, remember] = useState({
    of: undefined as unknown,
    ranges: new Map<string, Range>(),
    texts: new Map<string, Places>(),
    order: [] as string[],
  });
  if (answer.data && memory.of !== answer.data) {
    const ranges = new Map(memory.ranges);
    for (const { layer, frame } of answer.data)
      for (const [field, values] of frame.values) {
        const [[low, high], before] = [rangeOf(values), ranges.get(`${layer.name}.${field}`) ?? [Infinity, -Infinity]];
        ranges.set(`${layer.name}.${field}`, [Math.min(low, before[0]!), Math.max(high, before[1]!)]);
      }
    const texts = new Map(memory.texts);
    for (const { layer, frame } of answer.data)
      for (const [field, members] of frame.members) {
        const places = new Map(texts.get(`${layer.name}.${field}`));
        for (const member of members) if (!places.has(member)) places.set(member, places.size);
        texts.set(`${layer.name}.${field}`, places);
      }
    const fewestFirst = answer.data.toSorted((a, b) => a.frame.inView - b.frame.inView).map(({ layer }) => layer.name);
    remember({ of: answer.data, ranges, texts, order: [...new Set([...memory.order, ...fewestFirst])] });
  }

  const styles = JSON.stringify(shown.map(({ layer, style }) => [layer.name, style]));
  const pixels = sight?.pixels ?? 0;
  const dots = useMemo(() => {
    const styleOf = new Map(JSON.parse(styles) as [string, Style][]);
    return memory.order.flatMap((name, rank) => {
      const [found, style] = [answer.data?.find(({ layer }) => layer.name === name), styleOf.get(name)];
      const range = (field: string) => memory.ranges.get(`${name}.${field}`) ?? [0, 1];
      const places = memory.texts.get(`${name}.${style?.colour}`);
      return found && style ? [dotsOf(found.layer, found.frame, style, rank, range, places, terrain, pixels)] : [];
    });
  }, [answer.data, memory, styles, terrain, pixels]);
  return { dots, error: answer.error, current: answer.current };
}

export function placesOn(terrain: Terrain, { places, count }: Frame): Float32Array {
  const raised = new Float32Array(3 * count);
  for (let at = 0; at < count; at++) {
    const [x, y] = [places[2 * at]!, places[2 * at + 1]!];
    raised[3 * at] = x;
    raised[3 * at + 1] = y;
    raised[3 * at + 2] = terrain.at(x, y);
  }
  return raised;
}

/** In pixels: spread evenly, the dots would cover about a quarter of the ground. */
export function radiusFor(count: number, pixels: number): number {
  return Math.min(4, Math.max(0.7, 0.28 * Math.sqrt(pixels / (count + 1))));
}

/** The legend's keys for the dots. Layers are stored at different rates, so each has its own date. */
export function datedKeys(dots: Dots[], clock: Clock): Key[] {
  return dots.flatMap(({ frame, keys }) => keys.with(0, { ...keys[0]!, date: when(clock, frame.tick) }));
}

/** The smallest layer lies on top. Rivers and roads lie just under it, so that a forest does not hide them. */
export function stacked(dots: Dots[], ground: Ground) {
  const [top, ...rest] = dots.map(({ drawn }) => drawn);
  return [...rest.reverse(), ...ground.features, ...(top ? [top] : [])];
}

function dotsOf(
  layer: StoredLayer,
  frame: Frame,
  style: Style,
  rank: number,
  range: (field: string) => Range,
  places: Places | undefined,
  terrain: Terrain,
  pixels: number,
): Dots {
  const [byColour, bySize] = [frame.values.get(style.colour), frame.values.get(style.size)];
  const field = (name: string) => layer.fields.find((each) => each.name === name);
  const named = (name: string) => titled(name) + (field(name)?.unit ? ` (${field(name)?.unit})` : "");
  const [own, ramp] = [CATEGORIES[rank % CATEGORIES.length]!, RAMPS[rank % RAMPS.length]!];
  const members = field(style.colour)?.type === "bool" ? ["no", "yes"] : frame.members.get(style.colour);
  const isText = field(style.colour)?.type === "text";
  const placeOfMember = (at: number) => (isText ? (places?.get(members![at]!) ?? at) : at);
  const memberColour = (at: number) => CATEGORIES[(placeOfMember(at) + 2 * rank) % CATEGORIES.length]!;
  const palette = !byColour ? [rgb(own)] : members ? members.map((_, at) => rgb(memberColour(at))) : shades(ramp);
  const [[low, high], [least, most], radius] = [range(style.colour), range(style.size), radiusFor(frame.count, pixels)];
  const [colours, radii] = [new Uint8Array(4 * frame.count), new Float32Array(frame.count)];
  for (let at = 0; at < frame.count; at++) {
    const value = byColour?.[at] ?? 0;
    const isOnRamp = byColour && !members && !Number.isNaN(value); // an empty reference is NaN, and is grey
    colours.set(palette[isOnRamp ? Math.round(255 * share(value, low, high)) : value] ?? [128, 128, 128], 4 * at);
    colours[4 * at + 3] = rank && !byColour && radius < 1.5 ? 170 : 240;
    radii[at] = bySize ? radius * (0.5 + 1.9 * Math.sqrt(share(bySize[at]!, least, most))) : radius;
  }
  const attributes = {
    getPosition: { value: placesOn(terrain, frame), size: 3 },
    getFillColor: { value: colours, size: 4, normalized: true },
    getRadius: { value: radii, size: 1 },
  };
  const drawn = new ScatterplotLayer({
    id: `agents ${layer.name}`,
    data: { length: frame.count, attributes },
    radiusUnits: "pixels",
    billboard: true,
    parameters: ON_TOP,
  });
  const counted = `${frame.inView.toLocaleString("en")} ${layer.name.replaceAll("_", " ")}${frame.whole ? "" : " in view"}`;
  const thinned = frame.count < frame.inView ? `, ${frame.count.toLocaleString("en")} shown` : "";
  const keys: Key[] = [{ title: counted + thinned, colour: byColour ? undefined : own }];
  if (byColour && members)
    keys.push({
      title: named(style.colour),
      members: members.map((name, at) => [isText ? name || "(empty)" : name.toLowerCase(), memberColour(at)]),
    });
  else if (byColour && low <= high) keys.push({ title: named(style.colour), ramp: { colours: ramp, low, high } });
  if (bySize && least <= most) keys.push({ title: `Size: ${named(style.size)}, ${figure(least)} to ${figure(most)}` });
  return { layer, frame, drawn, keys };
}

/** The dot nearest to a click, within a finger's width. Earlier frames lie on top, so they win a close call. */
export function nearest(shown: Frame[], terrain: Terrain, toScreen: (place: number[]) => number[], [x, y]: number[]) {
  let best: { which: number; at: number; distance: number } | undefined;
  shown.forEach(({ count, places }, which) => {
    for (let at = 0; at < count; at++) {
      const [east, north] = [places[2 * at]!, places[2 * at + 1]!];
      const [left, top] = toScreen([east, north, terrain.at(east, north)]);
      const distance = Math.hypot(left! - x!, top! - y!) + 4 * Math.min(which, 1);
      if (distance < (best?.distance ?? 14)) best = { which, at, distance };
    }
  });
  return best;
}
