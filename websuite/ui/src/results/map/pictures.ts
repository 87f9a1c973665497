/** Lays a picture on the ground, flat or raised. Boxes count from the middle of the scenario. */
import { LayerExtension } from "@deck.gl/core";
import { SimpleMeshLayer } from "@deck.gl/mesh-layers";
import type { Box } from "./binary";
import type { Terrain } from "./terrain";

/** `used` is the share of the image's width and height that covers the box. Cells are drawn with sharp edges. */
export type Picture = { image: ImageData | ImageBitmap; box: Box; used?: [number, number]; isCells?: boolean };

export const ON_TOP = { depthCompare: "always", depthWriteEnabled: false } as const;

const ONE = [0];
const HALVINGS = 6; // a picture of cells is padded, so that it can be halved this often with no remainder

/**
 * Gives each pixel of the screen the colours of the cells under it, by their share of it. An edge is then one pixel
 * wide at any zoom, and all cells look equally large. Cells of less than two pixels cannot be shown without moiré, so
 * they blend into the means of their neighbours. Clear cells are black, so dividing by alpha takes them out of a mean.
 */
class SharpCells extends LayerExtension {
  static override extensionName = "SharpCells";

  override getShaders() {
    const colour = `
      vec2 cellCount = vec2(textureSize(sampler, 0));
      vec2 cellPlace = vTexCoord * cellCount;
      vec2 cellsAcross = dFdx(cellPlace), cellsDown = dFdy(cellPlace);
      vec2 cellsAPixel = max(sqrt(cellsAcross * cellsAcross + cellsDown * cellsDown), 1e-6);
      vec2 cellEdge = floor(cellPlace + 0.5);
      vec2 cellBlend = clamp((cellPlace - cellEdge) / cellsAPixel, -0.5, 0.5);
      float mostCells = max(cellsAPixel.x, cellsAPixel.y);
      vec4 sharpColour = textureLod(sampler, (cellEdge + cellBlend) / cellCount, 0.0);
      vec4 meanColour = textureLod(sampler, vTexCoord, max(1.0, log2(mostCells) + 0.5));
      vec4 cellColour = mix(sharpColour, meanColour, smoothstep(0.5, 0.75, mostCells));
      fragColor = vec4(cellColour.rgb / max(cellColour.a, 0.001), cellColour.a);`;
    return { inject: { "fs:#main-end": colour } };
  }
}

/** deck.gl lights a mesh even if it has no material, which would darken a picture. */
class Unlit extends LayerExtension {
  static override extensionName = "Unlit";

  override getShaders() {
    return { inject: { "fs:#main-end": "fragColor = texture(sampler, vTexCoord);" } };
  }
}

const SHARP = [new SharpCells()];
const UNLIT = [new Unlit()];

/** A picture with one pixel for each cell. Its clear pixels must be black. */
export function cellPicture(cells: ImageData, box: Box): Picture {
  const padded = (size: number) => Math.ceil(size / 2 ** HALVINGS) * 2 ** HALVINGS;
  const image = new ImageData(padded(cells.width), padded(cells.height));
  for (let row = 0; row < cells.height; row++)
    image.data.set(cells.data.subarray(4 * row * cells.width, 4 * (row + 1) * cells.width), 4 * row * image.width);
  return { image, box, used: [cells.width / image.width, cells.height / image.height], isCells: true };
}

/** A `solid` picture is lit, and hides the slopes behind it. Any other lies on top of what was drawn before. */
export function pictureLayer(id: string, { image, box, used, isCells }: Picture, terrain: Terrain, solid = false) {
  return new SimpleMeshLayer({
    id: `${id}, ${isCells ? "cells" : solid ? "lit" : "unlit"}`, // a layer keeps the shader with which it began
    data: ONE,
    mesh: terrain.meshOver(box, used),
    texture: image,
    material: false,
    getPosition: [0, 0, 0],
    getColor: [255, 255, 255],
    extensions: isCells ? SHARP : solid ? [] : UNLIT,
    parameters: solid ? {} : ON_TOP,
  });
}
