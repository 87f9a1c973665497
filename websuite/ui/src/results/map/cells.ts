/** Draws the agents of a grid world as the cells that they stand on. */
import type { AgentCells, Box, Frame, Values } from "./binary";
import type { Rgb } from "./colours";
import { cellPicture, type Picture } from "./pictures";
import { centred } from "./terrain";

/** The scenario's cells, which begin in the north-west corner of its bounds. */
export type Grid = { bounds: Box; cellSize: number };

/** In cells from the north-west corner, for a place that counts from the middle of the scenario. */
function inCells({ bounds: [west, south, east, north], cellSize }: Grid, x: number, y: number): [number, number] {
  return [(x + (east - west) / 2) / cellSize, ((north - south) / 2 - y) / cellSize];
}

/** Results do not say whether a layer is a grid, but its agents show it: each stands on the centre of a cell. */
export function isOnCentres(grid: Grid, { count, places }: Frame): boolean {
  for (let row = 0; row < count; row++)
    if (inCells(grid, places[2 * row]!, places[2 * row + 1]!).some((at) => Math.abs((at % 1) - 0.5) > 0.01))
      return false;
  return true;
}

/** The share of the cells in `box`, or in all the grid, that the frame's agents could fill. */
export function shareFilled({ bounds, cellSize }: Grid, box: number[], frame: Frame): number {
  const [west = -Infinity, south = -Infinity, east = Infinity, north = Infinity] = box;
  const across = Math.min(east, bounds[2]) - Math.max(west, bounds[0]);
  const along = Math.min(north, bounds[3]) - Math.max(south, bounds[1]);
  return (frame.inView * cellSize ** 2) / (across * along);
}

/** The rows of the frame whose agents stand in the same cell as `point`, which is in the scenario's CRS. */
export function rowsInCell(grid: Grid, { count, places }: Frame, [x, y]: [number, number]): number[] {
  const cellOf = (east: number, north: number) => inCells(grid, east, north).map(Math.floor).join();
  const [east, north] = centred([x, y, x, y], grid.bounds);
  const wanted = cellOf(east, north);
  return [...Array(count).keys()].filter((row) => cellOf(places[2 * row]!, places[2 * row + 1]!) === wanted);
}

/** The cells' values as the field `name`. Its members are numbered as in `frame`, so that both have the same colours. */
export function fieldOfCells({ values, members }: AgentCells, frame: Frame, name: string): Values {
  if (!members.length) return { values: new Map([[name, values]]), members: frame.members };
  const all = [...new Set([...(frame.members.get(name) ?? []), ...members])];
  const placeOf = new Map(all.map((member, place) => [member, place]));
  const places = values.map((value) => placeOf.get(members[value]!) ?? value);
  return { values: new Map([[name, places]]), members: new Map([[name, all]]) };
}

/** `colourOf` gives the colour of a cell by its number, or null to leave it clear. */
export function paintCells(cells: AgentCells, bounds: Box, colourOf: (cell: number) => Rgb | null): Picture {
  const image = new ImageData(cells.width, cells.height);
  cells.values.forEach((value, cell) => {
    const colour = value === -Infinity ? null : colourOf(cell);
    if (!colour) return;
    for (let channel = 0; channel < 3; channel++) image.data[4 * cell + channel] = colour[channel]!;
    image.data[4 * cell + 3] = 255;
  });
  return cellPicture(image, centred(cells.bounds, bounds));
}
