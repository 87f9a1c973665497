/** Unpacks a play's stage and frames. Nothing in this folder uses Mantine or the API, since notebooks show it too. */
import type { Schemas } from "../../api/client";

export type Order = Schemas["PlayOrder"];
export type Value = NonNullable<Order["value"]>;
export type Layer = Omit<Schemas["PlayLayer"], "places" | "codes"> & { places: Uint16Array; codes: Uint8Array };
export type Course = { now: number | null; points: Float64Array };
export type Stage = Omit<Schemas["PlayStage"], "scenery"> & { scenery: Layer[] };
export type Frame = Omit<Schemas["PlayFrame"], "layers" | "courses"> & {
  layers: Layer[];
  courses: Map<string, Course>;
};

const MOST_POINTS = 1000;

/** It stops at the expected size, since a model could send a small text that inflates without end. */
async function inflated(text: string, most: number): Promise<ArrayBuffer> {
  if (!text) return new ArrayBuffer(0);
  const packed = atob(text);
  const bytes = new Uint8Array(packed.length);
  for (let at = 0; at < packed.length; at++) bytes[at] = packed.charCodeAt(at);
  const reader = new Response(bytes).body!.pipeThrough(new DecompressionStream("deflate")).getReader();
  const whole = new Uint8Array(most);
  let size = 0;
  for (let block = await reader.read(); !block.done; block = await reader.read()) {
    whole.set(block.value, size); // which throws beyond the end
    size += block.value.length;
  }
  return whole.buffer.slice(0, size);
}

async function layerOf(layer: Schemas["PlayLayer"]): Promise<Layer> {
  const [places, codes] = await Promise.all([
    inflated(layer.places, 8 * layer.shown),
    inflated(layer.codes, layer.shown),
  ]);
  return { ...layer, places: new Uint16Array(places), codes: new Uint8Array(codes) };
}

export async function stageOf(text: string): Promise<Stage> {
  const stage = JSON.parse(text) as Schemas["PlayStage"];
  return { ...stage, scenery: await Promise.all(stage.scenery.map(layerOf)) };
}

export async function frameOf(text: string): Promise<Frame> {
  const frame = JSON.parse(text) as Schemas["PlayFrame"];
  const courses = Object.entries(frame.courses).map(async ([name, { now, points }]): Promise<[string, Course]> => {
    return [name, { now, points: new Float64Array(await inflated(points, 16 * MOST_POINTS)) }];
  });
  const [layers, lines] = await Promise.all([Promise.all(frame.layers.map(layerOf)), Promise.all(courses)]);
  return { ...frame, layers, courses: new Map(lines) };
}

/** Unpacks the texts that it is given one at a time, and skips those that a newer one has overtaken. */
export function newestOnly<T>(unpack: (text: string) => Promise<T>, show: (unpacked: T) => void) {
  let [waiting, isBusy] = ["", false];
  const work = async () => {
    isBusy = true;
    while (waiting) {
      const text = waiting;
      waiting = "";
      await unpack(text).then(show, () => undefined); // the next frame replaces a damaged one
    }
    isBusy = false;
  };
  return (text: string) => {
    waiting = text;
    if (!isBusy) void work();
  };
}
