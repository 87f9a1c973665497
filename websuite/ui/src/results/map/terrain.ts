/** The ground's shape, and the picture that is draped on it. Coordinates count from the middle of the scenario. */
import type { Box, Cells } from "./binary";
import { shades, share } from "./colours";

const MESH_SIDE = 200;
const SPREAD_PASSES = 6;
const MOST_MESHES = 16;

type Attribute<T> = { value: T; size: number };
type Mesh = { attributes: Record<"positions" | "texCoords", Attribute<Float32Array>>; indices: Attribute<Uint32Array> };

export function centred(box: Box, bounds: Box): Box {
  const [x, y] = [(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2];
  return [box[0] - x, box[1] - y, box[2] - x, box[3] - y];
}

/** A factor for heights that makes the relief about a fortieth of the scenario's size, or shows it as it is. */
export function naturalLift({ bounds, low, high }: Cells): number {
  const wanted = Math.max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / 40 / (high - low);
  if (!Number.isFinite(wanted) || wanted <= 0) return 1;
  return wanted < 1 && wanted > 0.02 ? 1 : Number(wanted.toPrecision(1));
}

function valueAt({ width, height, values }: Cells, east: number, south: number): number {
  return values[
    Math.min(height - 1, Math.floor(south * height)) * width + Math.min(width - 1, Math.floor(east * width))
  ]!;
}

export class Terrain {
  readonly top: number;
  private readonly columns: number;
  private readonly rows: number;
  private heights: Float32Array;
  private readonly meshes = new Map<string, Mesh>();

  /** Without cells, the ground is flat. */
  constructor(
    readonly box: Box,
    cells?: Cells,
    lift = 1,
  ) {
    const step = cells ? Math.max(1, Math.max(cells.width, cells.height) / MESH_SIDE) : 1;
    const columns = (this.columns = Math.ceil((cells?.width ?? 1) / step) + 1);
    const rows = (this.rows = Math.ceil((cells?.height ?? 1) / step) + 1);
    this.heights = Float32Array.from({ length: columns * rows }, (_, at) =>
      cells
        ? lift * (valueAt(cells, (at % columns) / (columns - 1), Math.floor(at / columns) / (rows - 1)) - cells.low)
        : 0,
    );
    for (let pass = 0; pass < SPREAD_PASSES; pass++) this.spread();
    this.heights = this.heights.map((height) => (Number.isFinite(height) ? height : 0));
    this.top = this.heights.reduce((a, b) => Math.max(a, b));
  }

  /** Carries the rim's heights into the cells without data, so that the ground does not end in a ragged cliff. */
  private spread() {
    this.heights = this.heights.map((height, at, all) => {
      if (!Number.isNaN(height)) return height;
      const column = at % this.columns;
      const beside = [column > 0 ? at - 1 : -1, column < this.columns - 1 ? at + 1 : -1];
      const known = [...beside, at - this.columns, at + this.columns].map((each) => all[each]!).filter(Number.isFinite);
      return known.reduce((a, b) => a + b, 0) / known.length;
    });
  }

  at(x: number, y: number): number {
    if (!this.top) return 0;
    const [west, south, east, north] = this.box;
    const across = share(x, west, east) * (this.columns - 1.0001);
    const down = (1 - share(y, south, north)) * (this.rows - 1.0001);
    const corner = Math.floor(down) * this.columns + Math.floor(across);
    const along = (first: number) =>
      this.heights[first]! + (this.heights[first + 1]! - this.heights[first]!) * (across % 1);
    return along(corner) + (along(corner + this.columns) - along(corner)) * (down % 1);
  }

  /** Triangles that carry a picture over `box`, of which they use that share. deck.gl rebuilds much for each new mesh. */
  meshOver(box: Box, used: [number, number] = [1, 1]): Mesh {
    const key = JSON.stringify([box, used]);
    const mesh = this.meshes.get(key) ?? this.newMesh(box, used);
    this.meshes.delete(key);
    this.meshes.set(key, mesh);
    if (this.meshes.size > MOST_MESHES) this.meshes.delete(this.meshes.keys().next().value!);
    return mesh;
  }

  private newMesh(box: Box, [across, down]: [number, number]): Mesh {
    const [west, south, east, north] = box;
    const isOwn = !this.top || box.every((edge, at) => edge === this.box[at]);
    const [columns, rows] = isOwn ? [this.columns, this.rows] : [MESH_SIDE, MESH_SIDE];
    const [positions, texCoords] = [new Float32Array(3 * columns * rows), new Float32Array(2 * columns * rows)];
    const indices: number[] = [];
    for (let at = 0; at < columns * rows; at++) {
      const [u, v] = [(at % columns) / (columns - 1), Math.floor(at / columns) / (rows - 1)];
      const [x, y] = [west + u * (east - west), north - v * (north - south)];
      const isOutside = !isOwn && (x < this.box[0] || y < this.box[1] || x > this.box[2] || y > this.box[3]);
      positions.set([x, y, isOutside ? 0 : this.at(x, y)], 3 * at);
      texCoords.set([u * across, v * down], 2 * at);
      if (u < 1 && v < 1) indices.push(at, at + columns, at + 1, at + 1, at + columns, at + columns + 1);
    }
    return {
      attributes: { positions: { value: positions, size: 3 }, texCoords: { value: texCoords, size: 2 } },
      indices: { value: Uint32Array.from(indices), size: 1 },
    };
  }
}

/** A raster in colour, lit from the north-west where there is a relief. Cells without data are clear, and black if `asCells`. */
export function paint(cells: Cells, ramp: string[], relief?: Cells, asCells = false): ImageData {
  const { width, height } = relief && relief.width > cells.width ? relief : cells;
  const [image, colours] = [new ImageData(width, height), shades(ramp)];
  const [du, dv] = relief ? [1 / relief.width, 1 / relief.height] : [0, 0];
  const steepness = relief ? (0.007 * Math.max(relief.width, relief.height)) / (relief.high - relief.low) : 0;
  for (let at = 0; at < width * height; at++) {
    const [u, v] = [((at % width) + 0.5) / width, (Math.floor(at / width) + 0.5) / height];
    const value = valueAt(cells, u, v);
    if (asCells && Number.isNaN(value)) continue;
    const rise = relief && valueAt(relief, u + du, v + dv) - valueAt(relief, Math.max(0, u - du), Math.max(0, v - dv));
    const light = 1 + Math.max(-0.22, Math.min(0.07, (rise ?? 0) * steepness || 0));
    const colour = colours[Math.round(255 * share(value, cells.low, cells.high))]!;
    for (let channel = 0; channel < 3; channel++) image.data[4 * at + channel] = colour[channel]! * light;
    image.data[4 * at + 3] = Number.isNaN(value) ? 0 : 255;
  }
  return image;
}
