/** Paints the layers of a play's map on a canvas. All sizes are in the device's pixels. */
import { rgb, shades } from "../../results/map/colours";
import type { Layer, Stage } from "./frames";

/** The point in the middle, as shares of the bounds from the north-west, and how many times it is enlarged. */
export type Camera = { x: number; y: number; zoom: number };
/** Where the world's bounds lie on the canvas, and the pixels of one unit of length. */
export type Placing = { left: number; top: number; width: number; height: number; scale: number };

const ROUND_DOTS = 4000; // more are drawn as squares, which is several times as fast
const kept = new WeakMap<Layer, { key: string; canvas: HTMLCanvasElement }>();

export function placing({ bounds, cell_size }: Stage, camera: Camera, width: number, height: number): Placing {
  const [across, along] = [bounds[2]! - bounds[0]!, bounds[3]! - bounds[1]!];
  let scale = Math.min(width / across, height / along) * camera.zoom;
  const cell = cell_size * scale;
  if (Math.floor(cell) >= 0.85 * cell) scale = Math.floor(cell) / cell_size; // so that all cells are equally wide
  const [left, top] = [width / 2 - camera.x * across * scale, height / 2 - camera.y * along * scale];
  return { left: Math.round(left), top: Math.round(top), width: across * scale, height: along * scale, scale };
}

/** The colour of each code from 1. */
function palette({ shades: { colours, members } }: Layer) {
  return members.length || colours.length === 1 ? colours.map(rgb) : shades(colours).slice(1);
}

function canvasOf(width: number, height: number): HTMLCanvasElement {
  return Object.assign(document.createElement("canvas"), { width, height });
}

function paintCells(pen: CanvasRenderingContext2D, layer: Layer, at: Placing) {
  const rows = Math.floor(layer.codes.length / layer.width);
  if (!(rows > 0)) return;
  const words = Uint32Array.from([0, ...palette(layer).map(([r, g, b]) => r | (g << 8) | (b << 16) | (255 << 24))]);
  const image = new ImageData(layer.width, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let cell = 0; cell < pixels.length; cell++) pixels[cell] = words[layer.codes[cell]!] ?? 0;
  const source = canvasOf(layer.width, rows);
  source.getContext("2d")!.putImageData(image, 0, 0);
  const side = layer.cell_size * at.scale;
  pen.imageSmoothingEnabled = side < 1;
  pen.drawImage(source, at.left, at.top, layer.width * side, rows * side);
}

function paintLines(pen: CanvasRenderingContext2D, { places, shades: own, shown }: Layer, at: Placing, ratio: number) {
  const [across, down] = [at.width / 65535, at.height / 65535];
  pen.beginPath();
  for (let end = 0; end + 3 < places.length; end += 4) {
    pen.moveTo(at.left + places[end]! * across, at.top + places[end + 1]! * down);
    pen.lineTo(at.left + places[end + 2]! * across, at.top + places[end + 3]! * down);
  }
  pen.strokeStyle = own.colours[0]!;
  pen.lineWidth = ratio * (shown > 2000 ? 0.5 : 1);
  pen.stroke();
}

function paintDots(pen: CanvasRenderingContext2D, layer: Layer, at: Placing, ratio: number, cell: number) {
  const { places, codes, shown } = layer;
  const spread = 0.28 * Math.sqrt((at.width * at.height) / (shown + 1));
  const most = layer.is_ground ? 3 * ratio : layer.on_grid ? 0.45 * cell * at.scale : 4.5 * ratio;
  const radius = Math.max(0.7 * ratio, Math.min(spread, most));
  const [across, down, colours] = [at.width / 65535, at.height / 65535, palette(layer)];
  const byCode: number[][] = [];
  for (let dot = 0; dot < shown; dot++) (byCode[codes[dot] ?? 1] ??= []).push(dot);
  byCode.forEach((dots, code) => {
    pen.fillStyle = `rgb(${(colours[code - 1] ?? [150, 150, 150]).join()})`;
    for (const dot of dots) {
      const [x, y] = [at.left + places[2 * dot]! * across, at.top + places[2 * dot + 1]! * down];
      if (shown > ROUND_DOTS && radius < 3 * ratio) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      else {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  });
}

/** From the bottom up. Rivers and wells lie just under the smallest layer of agents, so that no forest hides them. */
function stacked(scenery: Layer[], layers: Layer[]): Layer[] {
  const height = (layer: Layer) => {
    if (layer.kind === "cells") return 0;
    if (scenery.includes(layer)) return layer.kind === "lines" && layer.is_ground ? 1 : 3;
    return layer.kind === "lines" ? 1 : layer === layers.at(-1) ? 4 : 2;
  };
  return [...scenery, ...layers].sort((a, b) => height(a) - height(b));
}

export function paint(canvas: HTMLCanvasElement, stage: Stage, layers: Layer[], at: Placing, ratio: number) {
  const one = (pen: CanvasRenderingContext2D, layer: Layer) => {
    if (layer.kind === "cells") paintCells(pen, layer, at);
    else if (layer.kind === "lines") paintLines(pen, layer, at, ratio);
    else paintDots(pen, layer, at, ratio, stage.cell_size);
  };
  const pen = canvas.getContext("2d")!;
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = "rgb(140 130 110 / 8%)"; // which suits a light page and a dark one
  pen.fillRect(at.left, at.top, at.width, at.height);
  const key = JSON.stringify([canvas.width, canvas.height, at]);
  for (const layer of stacked(stage.scenery, layers)) {
    if (layer.kind === "cells" || !stage.scenery.includes(layer)) {
      one(pen, layer);
      continue;
    }
    if (kept.get(layer)?.key !== key) {
      kept.set(layer, { key, canvas: canvasOf(canvas.width, canvas.height) }); // streets take too long for each frame
      one(kept.get(layer)!.canvas.getContext("2d")!, layer);
    }
    pen.drawImage(kept.get(layer)!.canvas, 0, 0);
  }
}
