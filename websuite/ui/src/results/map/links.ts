/** Turns a frame of links into lines between their agents. */
import { LineLayer } from "@deck.gl/layers";
import { titled } from "../../shell/format";
import type { LinkFrame } from "./binary";
import { rgb } from "./colours";
import type { Key } from "./Legend";
import { ON_TOP } from "./pictures";
import { colouring, type Owner, type Scales } from "./scales";
import type { Terrain } from "./terrain";

export type Lines = { frame: LinkFrame; drawn: LineLayer; keys: Key[] };

const PLAIN = ["#7b8494", "#a0703c", "#5a8f9e"];

/** From 0 to 1. The more ink the lines would need, the fainter each is, so that the agents stay in sight. */
function opacityOf({ segments, count }: LinkFrame, pixelsAUnit: number, pixels: number): number {
  let ink = 0;
  for (let at = 0; at < 4 * count; at += 4) {
    const length = Math.hypot(segments[at + 2]! - segments[at]!, segments[at + 3]! - segments[at + 1]!);
    ink += Math.min(length * pixelsAUnit, Math.sqrt(pixels));
  }
  return Math.min(0.75, Math.max(0.02, (0.3 * pixels) / (ink + 1)));
}

type Setting = { scales: Scales; number: number; rank: number; terrain: Terrain; pixels: number; pixelsAUnit: number };

/** `number` counts the layers of links, and `rank` all layers, so that each has colours of its own. */
export function linesOf(layer: Owner, frame: LinkFrame, colour: string, setting: Setting): Lines {
  const { scales, number, rank, terrain, pixels, pixelsAUnit } = setting;
  const own = PLAIN[number % PLAIN.length]!;
  const [byField, plain] = [colouring(layer, frame, colour, scales, rank), rgb(own)];
  const opacity = Math.min(1, opacityOf(frame, pixelsAUnit, pixels) * (byField ? 1.6 : 1));
  const [ends, colours] = [new Float32Array(6 * frame.count), new Uint8Array(4 * frame.count)];
  for (let at = 0; at < 2 * frame.count; at++) {
    const [x, y] = [frame.segments[2 * at]!, frame.segments[2 * at + 1]!];
    ends.set([x, y, terrain.at(x, y)], 3 * at);
  }
  for (let at = 0; at < frame.count; at++) colours.set([...(byField?.of(at) ?? plain), 255 * opacity], 4 * at);
  const attributes = {
    getSourcePosition: { value: ends, size: 3, stride: 24 },
    getTargetPosition: { value: ends, size: 3, stride: 24, offset: 12 },
    getColor: { value: colours, size: 4, normalized: true },
  };
  const data = { length: frame.count, attributes };
  const drawn = new LineLayer({
    id: `links ${layer.name}`,
    data,
    getWidth: opacity > 0.7 ? 1.4 : 1,
    parameters: ON_TOP,
  });
  const counted = `${frame.inView.toLocaleString("en")} ${frame.inView === 1 ? "link" : "links"}${frame.whole ? "" : " in view"}`;
  const sample = frame.shown < frame.inView ? `, a sample of ${frame.shown.toLocaleString("en")} shown` : "";
  const key = { title: `${titled(layer.name)}: ${counted}${sample}`, colour: byField ? undefined : own, line: true };
  return { frame, drawn, keys: [key, ...(byField?.keys ?? [])] };
}
