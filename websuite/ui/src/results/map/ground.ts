/** Everything on a map that is not an agent. */
import type { Layer } from "@deck.gl/core";
import { BitmapLayer, PathLayer, ScatterplotLayer, SolidPolygonLayer } from "@deck.gl/layers";
import { SimpleMeshLayer } from "@deck.gl/mesh-layers";
import { useComputedColorScheme } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import type { Schemas } from "../../api/client";
import { counted, figure, titled } from "../../shell/format";
import { type Contents, useLatest } from "../live";
import { fetchJson, useResultsSource } from "../source";
import { when } from "../time";
import { type Box, fetchCells } from "./binary";
import { groundRamp, RAMPS, type Rgb } from "./colours";
import type { Key } from "./Legend";
import { centred, naturalLift, paint, Terrain } from "./terrain";

/** Null leaves the choice to the map, and "" is none. */
export type GroundChoice = { raised: boolean; relief: string | null; drape: string | null; lift: number | null };

export const FLAT: GroundChoice = { raised: false, relief: null, drape: null, lift: null };
export const ON_TOP = { depthCompare: "always", depthWriteEnabled: false } as const;

const SIDE = 1200;
const MANY_LINES = 2000;
const ONE = [0];
const FEATURES: Rgb[] = [
  [59, 128, 200],
  [120, 110, 140],
];

export function useGround(contents: Contents, choice: GroundChoice, tick: number) {
  const { base } = useResultsSource();
  const dark = useComputedColorScheme() === "dark";
  const scenery = useQuery({
    queryKey: ["get", base, "scenery"],
    queryFn: () => fetchJson<Schemas["Scenery"]>(base, ["scenery"]),
    staleTime: Infinity,
  });
  const rasters = (scenery.data?.rasters ?? []).map((raster) => ({ ...raster, id: `raster:${raster.name}` }));
  const grids = contents.indicators.filter(({ grid }) => grid).map((grid) => ({ ...grid, id: `grid:${grid.name}` }));
  const drapes = [...rasters, ...grids];
  const relief = rasters.find(({ name }) => name === (choice.relief ?? scenery.data?.elevation));
  const drape = choice.drape === null ? (grids[0] ?? relief) : (drapes.find(({ id }) => id === choice.drape) ?? relief);
  const isLive = grids.some(({ id }) => id === drape?.id);

  const heights = useRaster(base, relief?.name);
  const fixed = useRaster(base, isLive ? undefined : drape?.name);
  const live = useLatest(["grid", base, drape?.name, tick], () => fetchCells(base, drape!.name, SIDE, tick), isLive);
  const cells = isLive ? live.data : fixed.data;
  const isTerrain = drape === relief;
  const isSubject = isLive && !contents.layers.length; // with no agents to stand out, the raster can be strong
  const colours = useMemo(() => (isSubject ? RAMPS[0]! : groundRamp(isTerrain, dark)), [isSubject, isTerrain, dark]);
  const picture = useMemo(() => {
    const top = cells && paint(cells, colours, heights.data);
    if (!top || !isLive || !heights.data) return top;
    return over(top, paint(heights.data, groundRamp(true, dark), heights.data));
  }, [cells, colours, isLive, dark, heights.data]);

  const [west, south, east, north] = contents.bounds as Box;
  const bounds = useMemo<Box>(() => [west, south, east, north], [west, south, east, north]);
  const lift = choice.lift ?? (heights.data ? naturalLift(heights.data) : 1);
  const raised = choice.raised ? heights.data : undefined;
  const terrain = useMemo(
    () => new Terrain(centred(raised?.bounds ?? bounds, bounds), raised, lift),
    [bounds, raised, lift],
  );
  const mesh = useMemo(() => terrain.mesh(), [terrain]);
  const shapes = useMemo(() => {
    const place = (point: number[]) => onGround(terrain, bounds, point[0]!, point[1]!);
    const outline = (scenery.data?.outline ?? []).map((rings) => rings.map((ring) => ring.map(place)));
    const features = (scenery.data?.features ?? []).map(
      ({ layer, kept, total, points, lines, is_network, thinned, credit }) => ({
        name: layer,
        title:
          titled(layer) +
          (kept < total ? `, ${figure(kept)} of ${counted(total, "row")}` : "") +
          (thinned ? ", not all drawn" : "") +
          (credit && `, ${credit}`),
        isNetwork: is_network,
        points: points.map(place),
        lines: lines.map((line) => line.map(place)),
      }),
    );
    return { outline, rings: outline.flat(), features };
  }, [scenery.data, terrain, bounds]);

  const layers: Layer[] = [];
  if (picture && cells && raised)
    layers.push(
      new SimpleMeshLayer({
        id: "terrain",
        data: ONE,
        mesh,
        texture: picture,
        material: false,
        getPosition: [0, 0, 0],
        getColor: [255, 255, 255],
      }),
    );
  else {
    const getFillColor: Rgb = dark ? [52, 52, 48] : [250, 247, 238];
    layers.push(
      new SolidPolygonLayer<Place[][]>({
        id: "area",
        data: shapes.outline,
        getPolygon: (rings) => rings,
        getFillColor,
        parameters: ON_TOP,
      }),
    );
    if (picture && cells) {
      const textureParameters = { magFilter: isLive ? "nearest" : "linear" } as const;
      layers.push(
        new BitmapLayer({
          id: "drape",
          image: picture,
          bounds: centred(cells.bounds, bounds),
          textureParameters,
          parameters: ON_TOP,
        }),
      );
    }
  }
  layers.push(lineLayer("outline", shapes.rings, [140, 130, 112], 1));
  const features: Layer[] = [];
  const streets: Layer[] = [];
  const keys: Key[] = [];
  shapes.features.forEach(({ name, title, points, lines, isNetwork }, number) => {
    const width = lines.length > MANY_LINES ? 0.8 : 1.5;
    if (isNetwork) {
      const grey: Rgb = dark ? [122, 126, 132] : [160, 162, 166]; // so that any colour of those who travel stands out
      streets.push(lineLayer(`lines ${name}`, lines, grey, width));
      keys.push({ title, colour: `rgb(${grey.join()})`, line: true });
      return;
    }
    const colour = FEATURES[number % FEATURES.length]!;
    features.push(lineLayer(`lines ${name}`, lines, colour, width), ringLayer(`points ${name}`, points, colour, 2));
    keys.push({ title, colour: `rgb(${colour.join()})`, hollow: true });
  });
  if (drape && cells && cells.low <= cells.high) {
    const title = titled(drape.name) + (drape.unit ? ` (${drape.unit})` : "");
    const date = cells.tick === undefined ? undefined : when(contents.clock, cells.tick);
    keys.push({ title, date, ramp: { colours, low: cells.low, high: cells.high } });
  }
  const error = scenery.error ?? heights.error ?? (isLive ? live.error : fixed.error);
  const current = !isLive || live.current;
  const inMetres = scenery.data?.in_metres ?? false;
  return {
    layers,
    features,
    streets,
    keys,
    terrain,
    bounds,
    rasters,
    drapes,
    relief,
    drape,
    lift,
    error,
    current,
    inMetres,
  };
}

export type Ground = ReturnType<typeof useGround>;
export type Place = [x: number, y: number, z: number];

/** The terrain shows where a grid has no data, such as where a fire has not come. */
function over(top: ImageData, below: ImageData): ImageData {
  if (top.width !== below.width || top.height !== below.height) return top;
  for (let at = 0; at < top.data.length; at += 4)
    if (!top.data[at + 3]) top.data.set(below.data.subarray(at, at + 4), at);
  return top;
}

function useRaster(base: string, name: string | undefined) {
  return useQuery({
    queryKey: ["results", "raster", base, name],
    queryFn: () => fetchCells(base, name!, SIDE),
    enabled: name !== undefined,
    staleTime: "static",
  });
}

/** A point in the scenario's CRS, as the map draws it. */
export function onGround(terrain: Terrain, bounds: Box, x: number, y: number): Place {
  const [east, north] = centred([x, y, x, y], bounds);
  return [east, north, terrain.at(east, north)];
}

export function lineLayer(id: string, data: Place[][], getColor: Rgb, getWidth: number) {
  const style = { widthUnits: "pixels", billboard: true, jointRounded: true, parameters: ON_TOP } as const;
  return new PathLayer<Place[]>({ id, data, getPath: (path) => path, getColor, getWidth, ...style });
}

export function ringLayer(id: string, data: Place[], getLineColor: Rgb, getRadius: number) {
  const style = { radiusUnits: "pixels", lineWidthUnits: "pixels", billboard: true, parameters: ON_TOP } as const;
  const ring = { stroked: true, filled: false, getLineWidth: 1 + getRadius / 6, getLineColor, getRadius };
  return new ScatterplotLayer<Place>({ id, data, getPosition: (place) => place, ...ring, ...style });
}
