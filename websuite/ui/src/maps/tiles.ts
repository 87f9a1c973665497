/** Loads a tile server's Web Mercator tiles, and redraws them in a map's own coordinate system. */
import type { Bounds, Point } from "./Drawing";
import { type Georeference, interpolated, type Lattice, latticeOf } from "./georeference";

type TileServer = NonNullable<Georeference["tiles"]>;
/** `image` fills `bounds`. It is absent if the server has no tile there, and `problem` then says why, if it should have. */
export type Basemap = { bounds: Bounds; credit: string; image?: ImageData; problem?: string };

const TILE_PIXELS = 256; // on the screen. A server may send more, for sharp screens
const MOST_TILES = 90; // for one view
const MOST_KEPT = 300;
const MOST_PIXELS = 2048;
const PATIENCE_MILLISECONDS = 15_000;

const kept = new Map<string, Promise<ImageData>>();

/** From 0 to 1 across the square of all tiles, from its north-west corner. The poles lie outside it. */
function mercator([longitude, latitude]: Point): Point {
  const north = Math.asinh(Math.tan((Math.min(89.9, Math.max(-89.9, latitude)) * Math.PI) / 180));
  return [longitude / 360 + 0.5, 0.5 - north / (2 * Math.PI)];
}

function load(address: string): Promise<ImageData> {
  return new Promise((resolve, reject) => {
    // Providers ask who uses their tiles. They get the site's name, and never a page's address, which may be a secret.
    const image = Object.assign(new Image(), { crossOrigin: "anonymous", referrerPolicy: "strict-origin" });
    const fail = () => reject(new Error(`No tile came from ${address}.`));
    setTimeout(fail, PATIENCE_MILLISECONDS);
    image.onerror = fail;
    image.onload = () => {
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d", { willReadFrequently: true })!;
      context.drawImage(image, 0, 0);
      resolve(context.getImageData(0, 0, image.width, image.height));
    };
    image.src = address;
  });
}

function tile({ url }: TileServer, zoom: number, number: number): Promise<ImageData> {
  const [x, y] = [number % 2 ** zoom, Math.floor(number / 2 ** zoom)];
  const values: Record<string, number> = { z: zoom, x, y, "-y": 2 ** zoom - 1 - y };
  const address = url.replace(/\{(z|x|-?y)\}/g, (_, name: string) => String(values[name]));
  const found = kept.get(address) ?? load(address);
  kept.delete(address);
  kept.set(address, found);
  found.catch(() => kept.delete(address));
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value!);
  return found;
}

/** The level at which a tile's pixel is about one of the screen's, on a map that is `width` pixels wide. */
function zoomFor({ side, pairs }: Lattice, width: number): number {
  const steps: number[] = [];
  for (let at = 0; at < side * side; at++) {
    const [east, south] = [pairs[2 * at + 2]! - pairs[2 * at]!, pairs[2 * at + 3]! - pairs[2 * at + 1]!];
    if ((at + 1) % side && Number.isFinite(east)) steps.push(Math.hypot(east - Math.round(east), south));
  }
  const usual = steps.sort((a, b) => a - b)[steps.length >> 1] ?? 1;
  return Math.max(0, Math.round(Math.log2(width / (side - 1) / (usual * TILE_PIXELS))));
}

/** For each pixel, its place in the square of all tiles. Where there is none, the second number is NaN. */
function placesOf(lattice: Lattice, width: number, height: number): Float64Array {
  const places = new Float64Array(2 * width * height);
  for (let at = 0; at < width * height; at++) {
    const place = interpolated(lattice, ((at % width) + 0.5) / width, (Math.floor(at / width) + 0.5) / height);
    places[2 * at] = place[0] - Math.floor(place[0]);
    places[2 * at + 1] = place[1] >= 0 && place[1] < 1 ? place[1] : NaN;
  }
  return places;
}

/** Tiles are numbered row by row. `count` is how many a row has. */
function numberAt(places: Float64Array, at: number, count: number): number {
  return Math.floor(places[2 * at + 1]! * count) * count + Math.floor(places[2 * at]! * count);
}

function tilesUnder(places: Float64Array, zoom: number): number[] {
  const [numbers, count] = [new Set<number>(), 2 ** zoom];
  for (let at = 0, last = -1; 2 * at < places.length && numbers.size <= MOST_TILES; at++) {
    const number = numberAt(places, at, count);
    if (number !== last && !Number.isNaN(number)) numbers.add((last = number));
  }
  return [...numbers];
}

function redraw(image: ImageData, places: Float64Array, zoom: number, tiles: Map<number, ImageData>) {
  const count = 2 ** zoom;
  for (let at = 0; 2 * at < places.length; at++) {
    const found = tiles.get(numberAt(places, at, count));
    if (!found) continue;
    const { width, height, data } = found;
    const x = Math.max(0, ((places[2 * at]! * count) % 1) * width - 0.5);
    const y = Math.max(0, ((places[2 * at + 1]! * count) % 1) * height - 0.5);
    const first = 4 * (Math.floor(y) * width + Math.floor(x));
    const right = x < width - 1 ? 4 : 0;
    const below = y < height - 1 ? 4 * width : 0;
    for (let channel = 0, from = first; channel < 4; channel++, from++) {
      const upper = data[from]! + (data[from + right]! - data[from]!) * (x % 1);
      const lower = data[from + below]! + (data[from + below + right]! - data[from + below]!) * (x % 1);
      image.data[4 * at + channel] = upper + (lower - upper) * (y % 1);
    }
  }
}

/** The tiles for the bounds of `georeference`, shown at that size in CSS pixels. Undefined if no server is set. */
export async function basemapOf(georeference: Georeference, [width, height]: Point): Promise<Basemap | undefined> {
  const server = georeference.tiles;
  if (!server) return undefined;
  const basemap = { bounds: georeference.bounds as Bounds, credit: server.credit };
  const lattice = latticeOf(georeference, 1, mercator);
  const sharpness = Math.min(devicePixelRatio, MOST_PIXELS / Math.max(width, height));
  const image = new ImageData(Math.ceil(width * sharpness), Math.ceil(height * sharpness));
  const places = placesOf(lattice, image.width, image.height);
  let zoom = Math.min(server.max_zoom, zoomFor(lattice, width * Math.min(1, sharpness)));
  let numbers = tilesUnder(places, zoom);
  while (numbers.length > MOST_TILES) numbers = tilesUnder(places, --zoom);
  if (!numbers.length) return basemap;
  const loads = await Promise.allSettled(numbers.map(async (each) => [each, await tile(server, zoom, each)] as const));
  const tiles = new Map(loads.flatMap((each) => (each.status === "fulfilled" ? [each.value] : [])));
  if (!tiles.size)
    return { ...basemap, problem: `No tiles came from ${new URL(server.url).host}, so the map has no base map.` };
  redraw(image, places, zoom, tiles);
  return { ...basemap, image };
}
