/** Everything on a map that is not an agent. */
import type { Layer } from "@deck.gl/core";
import { PathLayer, ScatterplotLayer, SolidPolygonLayer } from "@deck.gl/layers";
import { useComputedColorScheme } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import type { Schemas } from "../../api/client";
import { counted, figure, titled } from "../../shell/format";
import { type Contents, useLatest } from "../live";
import { fetchJson, useResultsSource } from "../source";
import { when } from "../time";
import { type BackgroundChoice, useBackgrounds } from "./backgrounds";
import { type Box, fetchCells } from "./binary";
import { groundRamp, RAMPS, type Rgb } from "./colours";
import type { Key } from "./Legend";
import { cellPicture, ON_TOP, pictureLayer } from "./pictures";
import type { Sight } from "./Scene";
import { centred, naturalLift, paint, Terrain } from "./terrain";

/** Null leaves the choice to the map, and "" is none. */
export type GroundChoice = BackgroundChoice & {
  raised: boolean | null;
  relief: string | null;
  drape: string | null;
  lift: number | null;
};

export const FLAT: GroundChoice = {
  raised: false,
  relief: null,
  drape: null,
  lift: null,
  backgrounds: [],
  tiles: true,
};

const SIDE = 1200;
const LEVEL = new Terrain([0, 0, 1, 1]); // on which tiles lie while the terrain stands on them
const MANY_LINES = 2000;
const FEATURES: Rgb[] = [
  [59, 128, 200],
  [120, 110, 140],
];

export function useGround(contents: Contents, choice: GroundChoice, tick: number, sight: Sight | null) {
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
  const drape =
    choice.drape === null
      ? (grids[0] ?? relief)
      : (drapes.find(({ id }) => id === choice.drape) ?? (choice.drape ? relief : undefined));
  const isLive = grids.some(({ id }) => id === drape?.id);

  const [west, south, east, north] = contents.bounds as Box;
  const bounds = useMemo<Box>(() => [west, south, east, north], [west, south, east, north]);
  const backgrounds = useBackgrounds(contents, choice, sight, bounds);
  const cellSize = scenery.data?.cell_size ?? undefined;

  const heights = useRaster(base, relief?.name);
  const fixed = useRaster(base, isLive ? undefined : drape?.name);
  // Of a grid with more cells than are sent, those in view are asked for, so that zooming in shows every one.
  const isLarge = !!cellSize && Math.max(east - west, north - south) / cellSize > SIDE;
  const part =
    isLarge && contents.rasters.some(({ name }) => name === drape?.name) ? (sight?.box ?? bounds) : undefined;
  const askLive = () => fetchCells(base, drape!.name, SIDE, tick, part);
  const live = useLatest(["grid", base, drape?.name, tick, part], askLive, isLive);
  const cells = isLive ? live.data : fixed.data;
  const isTerrain = drape === relief;
  const isSubject = isLive && !contents.layers.length; // with no agents to stand out, the raster can be strong
  const colours = useMemo(() => (isSubject ? RAMPS[0]! : groundRamp(isTerrain, dark)), [isSubject, isTerrain, dark]);
  const isPart = part !== undefined;
  const picture = useMemo(() => {
    if (!cells) return undefined;
    const [image, box] = [
      paint(cells, colours, isPart ? undefined : heights.data, !isTerrain),
      centred(cells.bounds, bounds),
    ];
    return isTerrain ? { image, box } : cellPicture(image, box);
  }, [cells, colours, isTerrain, isPart, heights.data, bounds]);
  // The terrain shows where a grid that changes has no data, such as where a fire has not come.
  const underLive = useMemo(() => {
    const shown = isLive ? heights.data : undefined;
    return shown && { image: paint(shown, groundRamp(true, dark), shown), box: centred(shown.bounds, bounds) };
  }, [isLive, heights.data, dark, bounds]);

  const lift = choice.lift ?? (heights.data ? naturalLift(heights.data) : 1);
  const isRaised = choice.raised ?? (!!contents.crs || !!relief); // a bare plane is best seen from above
  const raised = isRaised ? heights.data : undefined;
  const terrain = useMemo(
    () => new Terrain(centred(raised?.bounds ?? bounds, bounds), raised, lift),
    [bounds, raised, lift],
  );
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
  const lowest = isLive ? underLive : picture;
  if (backgrounds.tiles) layers.push(pictureLayer("tiles", backgrounds.tiles, lowest ? LEVEL : terrain));
  else if (!(lowest && raised))
    layers.push(
      new SolidPolygonLayer<Place[][]>({
        id: "area",
        data: shapes.outline,
        getPolygon: (rings) => rings,
        getFillColor: dark ? [52, 52, 48] : [250, 247, 238],
        parameters: ON_TOP,
      }),
    );
  if (lowest) layers.push(pictureLayer("ground", lowest, terrain, !!raised));
  layers.push(...backgrounds.rasters.map((each) => pictureLayer(`background ${each.id}`, each, terrain)));
  if (isLive && picture) layers.push(pictureLayer("grid", picture, terrain));
  layers.push(...backgrounds.shapes.map((each) => pictureLayer(`background ${each.id}`, each, terrain)));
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
  keys.push(...backgrounds.keys);
  const error = scenery.error ?? heights.error ?? (isLive ? live.error : fixed.error) ?? backgrounds.error;
  const isLoading = scenery.isLoading || heights.isLoading || fixed.isLoading;
  const current = (!isLive || live.current) && backgrounds.current && !isLoading;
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
    isRaised,
    cellSize,
    georeference: backgrounds.georeference,
    credits: backgrounds.credits,
    problems: backgrounds.problems,
  };
}

export type Ground = ReturnType<typeof useGround>;
export type Place = [x: number, y: number, z: number];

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
