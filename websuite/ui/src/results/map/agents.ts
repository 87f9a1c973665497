/** Fetches the agents in view with their links, and turns them into dots, polygons and lines. */
import type { Layer } from "@deck.gl/core";
import { ScatterplotLayer } from "@deck.gl/layers";
import { useMemo, useState } from "react";
import { figure } from "../../shell/format";
import { isNumber } from "../fieldTypes";
import { type StoredLayer, type StoredLinks, useLatest } from "../live";
import { useResultsSource } from "../source";
import { type Clock, placeOf, when } from "../time";
import {
  type AgentCells,
  fetchAgentCells,
  fetchFrame,
  type FrameQuery,
  fetchLinks,
  fetchPolygons,
  type Frame,
  type Part,
} from "./binary";
import { fieldOfCells, type Grid, isOnCentres, paintCells, rowsInCell, shareFilled } from "./cells";
import { CATEGORIES, rgb, share } from "./colours";
import type { Ground } from "./ground";
import type { Key } from "./Legend";
import { type Lines, linesOf } from "./links";
import { ON_TOP, pictureLayer } from "./pictures";
import { type Areas, areasOf, polygonAt } from "./polygons";
import { colouring, NO_SCALES, rangeIn, type Scales, widened, withUnit } from "./scales";
import type { Click, Sight } from "./Scene";
import type { Terrain } from "./terrain";

/**
 * The fields that give a layer's dots their colour and size, or "". Dots of the colour's members in `without` are not drawn.
 * The agents of a grid world fill their cells, unless they have sizes or are asked for as `dots`.
 */
export type Style = { hidden: boolean; colour: string; size: string; without?: string[]; dots?: boolean };
/** A layer as it is drawn. `hasDot` is false for the rows that are among the `areas`, or that the style leaves out. */
type Dots = {
  layer: StoredLayer;
  frame: Frame;
  drawn: Layer;
  /** The grid, if the agents stand on its cells. */
  grid?: Grid;
  asCells: boolean;
  areas?: Areas;
  hasDot: (row: number) => boolean;
  keys: Key[];
};
type Fetched = { layer: StoredLayer; frame: Frame; parts?: Part[]; grid?: Grid; cells?: AgentCells };
export type Shown = { dots: Dots[]; lines: Lines[] };
export type Wanted = {
  layers: StoredLayer[];
  links: StoredLinks[];
  styleOf: (layer: StoredLayer | StoredLinks) => Style;
  /** The most that are drawn of a layer of agents, and of one of links. */
  budget: number;
};

const LEAST_POLYGONS = 30_000; // a gap among polygons misleads more than one among dots
const ON_STREETS = 0.3; // about the share of the ground that agents have if they keep to streets
const UNDER_DOTS = 0.25; // the opacity of polygons that dots must stand out against, before deck.gl's gamma
const ON_A_DOT = 9; // pixels, within which a click means a dot and not the polygon under it

const CELL_SAMPLE = 200; // agents
const SMALL_CELL = 3; // pixels
const CROWDED = 0.1; // the share of the cells that agents must fill to be drawn as small cells. Fewer are seen better as dots

const answers = new Map<string, Promise<unknown>>();

/**
 * Without a choice, the colour is the first enum, a truth value that comes first, or the first text: they tell kinds
 * apart. Polygons of one colour would show nothing, so they take any field. Links stay plain, as the background.
 */
export function plainStyle(layer: StoredLayer | StoredLinks): Style {
  if ("tails" in layer) return { hidden: false, colour: "", size: "" };
  const own = layer.fields.filter(({ name }) => !["id", "x", "y"].includes(name));
  const kind =
    own.find(({ type }, at) => type === "enum" || (type === "bool" && at === 0)) ??
    own.find(({ type }) => type === "text") ??
    own.find((field) => layer.polygons && isNumber(field));
  return { hidden: false, colour: kind?.name ?? "", size: "" };
}

/** Layers are stored at different rates, so one often keeps its frame while another moves on. */
function kept<A extends unknown[], T>(kind: string, fetch: (...request: A) => Promise<T>, ...request: A): Promise<T> {
  const key = JSON.stringify([kind, request]);
  const found = (answers.get(key) as Promise<T> | undefined) ?? fetch(...request);
  answers.delete(key);
  answers.set(key, found);
  found.catch(() => answers.delete(key));
  if (answers.size > 24) answers.delete(answers.keys().next().value!);
  return found;
}

/**
 * The layers' names, with the one that began with the fewest agents first. A layer's place gives its colours, so
 * hidden layers count too, and neither the tick nor the view does: an address then always shows the same picture.
 */
async function fewestFirst(base: string, layers: StoredLayer[]): Promise<string[]> {
  const stored = layers.filter(({ ticks }) => ticks.length);
  if (stored.length < 2) return stored.map(({ name }) => name);
  const sizes = stored.map(async ({ name, ticks }) => {
    const frame = await kept("agents", fetchFrame, base, name, { tick: ticks[0]!, box: [], budget: 1, fields: [] });
    return { name, size: frame.inView };
  });
  return (await Promise.all(sizes)).sort((a, b) => a.size - b.size).map(({ name }) => name);
}

/** Agents that were only placed on the cells' centres have left them by the second stored tick. */
async function standsOnCells(base: string, layer: StoredLayer, frame: Frame, grid: Grid): Promise<boolean> {
  if (layer.polygons || !isOnCentres(grid, frame)) return false;
  const query: FrameQuery = { tick: layer.ticks[1] ?? layer.ticks[0]!, box: [], budget: CELL_SAMPLE, fields: [] };
  const sample = await kept("agents", fetchFrame, base, layer.name, query);
  return sample.count + frame.count > 0 && isOnCentres(grid, sample);
}

/** Agents and links come as one answer, so that no link is ever drawn to where its agent was before. */
function useFrames(
  base: string,
  { layers, links, styleOf, budget }: Wanted,
  tick: number,
  sight: Sight | null,
  grid?: Grid,
) {
  const box = sight?.box ?? [];
  const hasSmallCells = !!grid && !!sight && grid.cellSize * sight.pixelsAUnit < SMALL_CELL;
  const mayFillCells = (layer: StoredLayer) => !styleOf(layer).dots && !styleOf(layer).size;
  const stored = ({ ticks }: { ticks: number[] }) => ticks[placeOf(ticks, tick)];
  const fieldsOf = ({ colour, size }: Style) => [...new Set([colour, size])].filter(Boolean);
  const isShown = (layer: StoredLayer | StoredLinks) => layer.ticks.length && !styleOf(layer).hidden;
  const ofAgents = layers.filter(isShown).map((layer) => {
    const most = layer.polygons ? Math.max(budget, LEAST_POLYGONS) : budget;
    return { layer, query: { tick: stored(layer)!, box, budget: most, fields: fieldsOf(styleOf(layer)) } };
  });
  const ofLinks = links.filter(isShown).flatMap((layer) => {
    const ticks = [layer, ...layers.filter(({ name }) => name === layer.tails || name === layer.heads)].map(stored);
    if (ticks.includes(undefined)) return [];
    const last = Math.max(...ticks.map((each) => (each! <= tick ? each! : 0)));
    return [{ layer, query: { tick: last, box, budget, fields: fieldsOf(styleOf(layer)) } }];
  });
  const requests = [...ofAgents, ...ofLinks].map(({ layer, query }) => [layer.name, query]);
  const ask = async () => {
    const agents = ofAgents.map(async ({ layer, query }): Promise<Fetched> => {
      const [frame, parts] = await Promise.all([
        kept("agents", fetchFrame, base, layer.name, query),
        layer.polygons ? kept("polygons", fetchPolygons, base, layer.name, box, query.budget) : undefined,
      ]);
      if (!grid || !(await standsOnCells(base, layer, frame, grid))) return { layer, frame, parts };
      const asCells = mayFillCells(layer) && (!hasSmallCells || shareFilled(grid, box, frame) >= CROWDED);
      const cells = asCells ? await kept("cells", fetchAgentCells, base, layer.name, query, grid.cellSize) : undefined;
      return { layer, frame, grid, cells };
    });
    const lines = ofLinks.map(async ({ layer, query }) => ({
      layer,
      frame: await kept("links", fetchLinks, base, layer.name, query),
    }));
    const [found, settled, order] = await Promise.all([
      Promise.all(agents),
      Promise.allSettled(lines),
      fewestFirst(base, layers),
    ]);
    return {
      order,
      agents: found,
      links: settled.flatMap((each) => (each.status === "fulfilled" ? [each.value] : [])),
      error: settled.find((each) => each.status === "rejected")?.reason as Error | undefined,
    };
  };
  return useLatest(["frames", base, requests, grid, hasSmallCells, layers.map(mayFillCells)], ask, sight !== null);
}

export function useAgents(wanted: Wanted, tick: number, sight: Sight | null, ground: Ground) {
  const { base } = useResultsSource();
  const { terrain, bounds, cellSize } = ground;
  const room = ground.streets.length ? ON_STREETS : 1;
  const { data, error, current } = useFrames(base, wanted, tick, sight, cellSize ? { bounds, cellSize } : undefined);

  // Scales only widen, so a colour means the same as time passes and the view moves.
  const [memory, remember] = useState({ of: undefined as unknown, scales: NO_SCALES });
  if (data && memory.of !== data)
    remember({ of: data, scales: widened(memory.scales, [...data.agents, ...data.links]) });

  const all = [...wanted.links, ...wanted.layers];
  const styles = JSON.stringify(all.map((layer) => [layer.name, wanted.styleOf(layer)]));
  const [pixels, pixelsAUnit] = [sight?.pixels ?? 0, sight?.pixelsAUnit ?? 0];
  const shown = useMemo((): Shown => {
    const [styleOf, { scales }] = [new Map(JSON.parse(styles) as [string, Style][]), memory];
    const order = data?.order ?? [];
    const dots = order.flatMap((name, rank) => {
      const [found, style] = [data?.agents.find(({ layer }) => layer.name === name), styleOf.get(name)];
      return found && style && !style.hidden ? [dotsOf(found, style, rank, scales, terrain, pixels * room)] : [];
    });
    const lines = [...styleOf].flatMap(([name, { hidden, colour }], number) => {
      const found = data?.links.find(({ layer }) => layer.name === name);
      const setting = { scales, number, rank: order.length + number, terrain, pixels, pixelsAUnit };
      return found && !hidden ? [linesOf(found.layer, found.frame, colour, setting)] : [];
    });
    return { dots, lines };
  }, [data, memory, styles, terrain, pixels, pixelsAUnit, room]);
  return { ...shown, error: error ?? data?.error, current };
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

/** The legend's keys. Layers are stored at different rates, so each has its own date. */
export function datedKeys({ dots, lines }: Shown, clock: Clock): Key[] {
  return [...dots, ...lines].flatMap(({ frame, keys }) => keys.with(0, { ...keys[0]!, date: when(clock, frame.tick) }));
}

/**
 * Cells, polygons, streets and links lie under all dots, of which the smallest layer lies on top. Other lines, such as
 * rivers, lie just under that one, so that a forest does not hide them.
 */
export function stacked({ dots, lines }: Shown, ground: Ground): Layer[] {
  const [top, ...rest] = dots.filter(({ asCells }) => !asCells).map(({ drawn }) => drawn);
  const cells = dots.toReversed().flatMap(({ asCells, drawn }) => (asCells ? [drawn] : []));
  const areas = dots.toReversed().flatMap((each) => each.areas?.drawn ?? []);
  const hasDots = dots.some(({ areas: own }) => !own);
  const under = [
    ...cells,
    ...areas.map((layer) => layer.clone({ opacity: hasDots ? UNDER_DOTS : 1 }) as Layer),
    ...ground.streets,
    ...lines.map(({ drawn }) => drawn),
  ];
  return [...under, ...rest.reverse(), ...ground.features, ...(top ? [top] : [])];
}

/** Dots that are coloured by an enum can be shown or left out by its members. */
export function membersToChoose(layer: StoredLayer, frame: Frame, { colour }: Style): string[] {
  const isEnum = layer.fields.some(({ name, type }) => name === colour && type === "enum");
  return (isEnum && !layer.polygons && frame.members.get(colour)) || [];
}

function dotsOf(
  { layer, frame, parts, grid, cells }: Fetched,
  style: Style,
  rank: number,
  scales: Scales,
  terrain: Terrain,
  pixels: number,
): Dots {
  const [byColour, bySize] = [colouring(layer, frame, style.colour, scales, rank), frame.values.get(style.size)];
  const own = CATEGORIES[rank % CATEGORIES.length]!;
  const plain = rgb(own);
  const colourOf = byColour?.of ?? (() => plain);
  const areas = parts && areasOf(layer.name, parts, frame, colourOf, terrain, pixels);
  const isLeftOut = membersToChoose(layer, frame, style).map((member) => !!style.without?.includes(member));
  const kinds = frame.values.get(style.colour);
  const isWanted = (row: number) => !isLeftOut[kinds?.[row] ?? -1];
  const hasDot = (row: number) => isWanted(row) && !areas?.rows.has(frame.ids[row]!);
  const counted = `${frame.inView.toLocaleString("en")} ${layer.name.replaceAll("_", " ")}${frame.whole ? "" : " in view"}`;
  const keysFor = (title: string): Key[] => [{ title, colour: byColour ? undefined : own }, ...(byColour?.keys ?? [])];
  if (grid && cells) {
    const field = fieldOfCells(cells, frame, style.colour);
    const [ofCell, values] = [
      byColour && colouring(layer, field, style.colour, scales, rank),
      field.values.get(style.colour)!,
    ];
    const picture = paintCells(cells, grid.bounds, (cell) =>
      isLeftOut[values[cell]!] ? null : (ofCell?.of(cell) ?? plain),
    );
    const drawn = pictureLayer(`agents ${layer.name}`, picture, terrain);
    return { layer, frame, drawn, grid, asCells: true, hasDot, keys: keysFor(counted) };
  }
  const count = frame.ids.reduce((sum, _, row) => sum + Number(isWanted(row)), 0);
  const [[least, most], radius] = [rangeIn(scales, layer, style.size), radiusFor(count, pixels)];
  const [colours, radii] = [new Uint8Array(4 * frame.count), new Float32Array(frame.count)];
  for (let at = 0; at < frame.count; at++) {
    if (!hasDot(at)) continue;
    colours.set(colourOf(at), 4 * at);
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
  const thinned = count < frame.inView ? `, ${count.toLocaleString("en")} shown` : "";
  const keys = keysFor(counted + thinned);
  if (bySize && least <= most)
    keys.push({ title: `Size: ${withUnit(layer, style.size)}, ${figure(least)} to ${figure(most)}` });
  return { layer, frame, drawn, areas, grid, asCells: false, hasDot, keys };
}

/** The layer and id of the agent that a click means, as in "goats:7": a dot near it, or else the cell or polygon under it. */
export function clicked({ dots }: Shown, terrain: Terrain, { pixel, point, toScreen }: Click): string | null {
  const hasDot = (which: number, at: number) => dots[which]!.hasDot(at);
  const frames = dots.map(({ frame }) => frame);
  const name = (found: ReturnType<typeof nearest>) =>
    found ? `${dots[found.which]!.layer.name}:${frames[found.which]!.ids[found.at]}` : null;
  const dot = nearest(frames, terrain, toScreen, pixel, hasDot);
  if (dot && dot.distance < ON_A_DOT && !dots[dot.which]!.asCells) return name(dot);
  for (const { layer, frame, grid, asCells, hasDot: isDrawn } of terrain.top ? [] : dots) {
    const ids =
      grid && asCells
        ? rowsInCell(grid, frame, point)
            .filter(isDrawn)
            .map((row) => frame.ids[row]!)
        : [];
    if (ids.length) return `${layer.name}:${ids.reduce((a, b) => Math.max(a, b))}`; // the one whose colour the cell has
  }
  for (const { layer, areas } of dots) {
    const id = areas && polygonAt(areas, toScreen, pixel);
    if (id !== undefined) return `${layer.name}:${id}`;
  }
  return name(dot ?? nearest(frames, terrain, toScreen, pixel, (which) => !!dots[which]!.areas)); // a polygon may be too small to hit
}

/** The dot nearest to a click, within a finger's width. Earlier frames lie on top, so they win a close call. */
export function nearest(
  shown: Frame[],
  terrain: Terrain,
  toScreen: (place: number[]) => number[],
  [x, y]: number[],
  counts?: (which: number, at: number) => boolean,
) {
  let best: { which: number; at: number; distance: number } | undefined;
  shown.forEach(({ count, places }, which) => {
    for (let at = 0; at < count; at++) {
      if (counts && !counts(which, at)) continue;
      const [east, north] = [places[2 * at]!, places[2 * at + 1]!];
      const [left, top] = toScreen([east, north, terrain.at(east, north)]);
      const distance = Math.hypot(left! - x!, top! - y!) + 4 * Math.min(which, 1);
      if (distance < (best?.distance ?? 14)) best = { which, at, distance };
    }
  });
  return best;
}
