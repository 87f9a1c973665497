/** Draws the agents that have polygons as those, and finds the one under a click. */
import type { Layer } from "@deck.gl/core";
import { PathLayer, SolidPolygonLayer } from "@deck.gl/layers";
import type { Frame, Part } from "./binary";
import type { Rgb } from "./colours";
import type { Place } from "./ground";
import { ON_TOP } from "./pictures";
import type { Terrain } from "./terrain";

type Raised = { id: number; rings: Place[][] };
type Ring = { id: number; ring: Place[] };
type Outlines = { terrain: Terrain; parts: Raised[]; rings: Ring[] };
/** `rows` has the row in the frame of each agent that is drawn as a polygon. */
export type Areas = { parts: Raised[]; rows: Map<number, number>; drawn: Layer[] };

const NONE = [0, 0, 0, 0] as const;
const LEAST_PIXELS = 40; // that a polygon has on average, if it is to get an outline

/** Kept while the polygons are, since deck.gl cuts them into triangles anew whenever it gets other arrays. */
const outlines = new WeakMap<Part[], Outlines>();

function outlinesOf(given: Part[], terrain: Terrain): Outlines {
  const known = outlines.get(given);
  if (known?.terrain === terrain) return known;
  const raised = (ring: Float32Array) =>
    Array.from({ length: ring.length / 2 }, (_, at): Place => {
      const [x, y] = [ring[2 * at]!, ring[2 * at + 1]!];
      return [x, y, terrain.at(x, y)];
    });
  const parts = given.map(({ id, rings }) => ({ id, rings: rings.map(raised) }));
  const made = { terrain, parts, rings: parts.flatMap(({ id, rings }) => rings.map((ring) => ({ id, ring }))) };
  outlines.set(given, made);
  return made;
}

/** A polygon whose agent is not in the frame, as after its death, is left clear. */
export function areasOf(
  name: string,
  given: Part[],
  frame: Frame,
  colourOf: (row: number) => Rgb,
  terrain: Terrain,
  pixels: number,
): Areas {
  const { parts, rings } = outlinesOf(given, terrain);
  const known = new Set(parts.map(({ id }) => id));
  const rows = new Map<number, number>();
  frame.ids.forEach((id, row) => known.has(id) && rows.set(id, row));
  const fill = new SolidPolygonLayer<Raised>({
    id: `polygons ${name}`,
    data: parts,
    getPolygon: (part) => part.rings,
    getFillColor: ({ id }) => (rows.has(id) ? [...colourOf(rows.get(id)!), 215] : NONE),
    updateTriggers: { getFillColor: colourOf },
    parameters: ON_TOP,
  });
  if (rows.size * LEAST_PIXELS > pixels) return { parts, rows, drawn: [fill] };
  const borders = new PathLayer<Ring>({
    id: `borders ${name}`,
    data: rings,
    getPath: ({ ring }) => ring,
    getColor: ({ id }) => (rows.has(id) ? [255, 255, 255, 170] : NONE),
    updateTriggers: { getColor: frame },
    getWidth: 0.8,
    widthUnits: "pixels",
    billboard: true,
    parameters: ON_TOP,
  });
  return { parts, rows, drawn: [fill, borders] };
}

/** The id of the topmost polygon that holds the pixel. A ray from inside crosses its rings an odd number of times. */
export function polygonAt({ parts, rows }: Areas, toScreen: (place: number[]) => number[], [x, y]: number[]) {
  return parts.findLast(({ id, rings }) => {
    let isInside = false;
    for (const ring of rows.has(id) ? rings : []) {
      const corners = ring.map((place) => toScreen(place));
      for (let at = 1; at < corners.length; at++) {
        const [[x0, y0], [x1, y1]] = [corners[at - 1], corners[at]] as [[number, number], [number, number]];
        if (y0 > y! !== y1 > y! && x! < x0 + ((y! - y0) * (x1 - x0)) / (y1 - y0)) isInside = !isInside;
      }
    }
    return isInside;
  })?.id;
}
