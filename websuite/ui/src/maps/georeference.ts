/** Where the places of a map lie on the Earth. The server knows the coordinate system, and sends a lattice of them. */
import type { Schemas } from "../api/client";
import type { Bounds, Point } from "./Drawing";

export type Georeference = Schemas["Georeference"];
/** Two numbers for each point of a lattice. The first comes round again after one `turn`, as a longitude does. */
export type Lattice = { side: number; pairs: Float64Array; turn: number };

/** Points with no place on the Earth are NaN. */
export function latticeOf({ side, degrees }: Georeference, turn = 360, convert = (place: Point) => place): Lattice {
  return { side, turn, pairs: Float64Array.from(degrees.flatMap((at) => (at ? convert(at as Point) : [NaN, NaN]))) };
}

/** The pair between the lattice's points. `across` and `down` go from 0 to 1, from its north-west corner. */
export function interpolated({ side, pairs, turn }: Lattice, across: number, down: number): Point {
  const [column, row] = [across * (side - 1), down * (side - 1)];
  const [left, top] = [Math.min(side - 2, Math.floor(column)), Math.min(side - 2, Math.floor(row))];
  const [right, below, first] = [column - left, row - top, 2 * (top * side + left)];
  let [x, y] = [0, 0];
  for (let corner = 0; corner < 4; corner++) {
    const at = first + 2 * ((corner & 1) + (corner >> 1) * side);
    const weight = (corner & 1 ? right : 1 - right) * (corner & 2 ? below : 1 - below);
    x += weight * (pairs[at]! - turn * Math.round((pairs[at]! - pairs[first]!) / turn));
    y += weight * pairs[at + 1]!;
  }
  return [x, y];
}

function decimalsFor(step: number): number {
  return Math.min(9, Math.max(0, Math.ceil(-Math.log10(step))));
}

/** As in "24.9921° S, 31.5920° E", as exact as one pixel. Empty if the place is not known. */
export function degreesText(georeference: Georeference | undefined, [x, y]: Point, unitsAPixel: number): string {
  if (!georeference?.side) return "";
  const [west, south, east, north] = georeference.bounds as Bounds;
  const [across, down] = [(x - west) / (east - west), (north - y) / (north - south)];
  if (!(across >= 0 && across <= 1 && down >= 0 && down <= 1)) return "";
  const lattice = latticeOf(georeference);
  const [turned, latitude] = interpolated(lattice, across, down);
  const beside = interpolated(lattice, across, down + ((down < 0.5 ? 1 : -1) * unitsAPixel) / (north - south));
  if (Number.isNaN(latitude)) return "";
  const longitude = turned - 360 * Math.round(turned / 360);
  const digits = decimalsFor(Math.hypot(beside[0] - turned, beside[1] - latitude) || 0.01);
  const part = (angle: number, sides: string) => `${Math.abs(angle).toFixed(digits)}° ${sides[angle < 0 ? 1 : 0]}`;
  return `${part(latitude, "NS")}, ${part(longitude, "EW")}`;
}

/** A place in the map's own coordinates, as exact as one pixel. */
export function coordinatesText(place: Point, unitsAPixel: number): string {
  const digits = decimalsFor(unitsAPixel);
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return place.map((part) => part.toLocaleString("en", format)).join(" · ");
}
