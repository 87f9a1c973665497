/** What shows where a run's map is: the admin's tiles and the chosen datasets, drawn anew for each view. */
import { useMemo } from "react";
import type { Georeference } from "../../maps/georeference";
import { basemapOf } from "../../maps/tiles";
import { day } from "../../shell/format";
import { type Contents, useLatest } from "../live";
import { fetchJson, useResultsSource } from "../source";
import { type Box, fetchBackground } from "./binary";
import type { Key } from "./Legend";
import type { Picture } from "./pictures";
import type { Sight } from "./Scene";
import { centred } from "./terrain";

/** The ids of datasets, the lowest first, and whether to show tiles where an admin has set them. */
export type BackgroundChoice = { backgrounds: string[]; tiles: boolean };

export const MOST_BACKGROUNDS = 6;

const MOST_PIXELS = 2048;
const LINE_PIXELS = 1.4;
const PENS = ["#66708a", "#2b7bba", "#9a7640", "#8d62a8", "#3f8f6b", "#b0607a"]; // quieter than any agent

function sizeOf({ view, pixelsAUnit }: Sight): [number, number] {
  return [(view[2] - view[0]) * pixelsAUnit, (view[3] - view[1]) * pixelsAUnit];
}

function useTiles(contents: Contents, isWanted: boolean, sight: Sight | null) {
  const { base, offers } = useResultsSource();
  const isPlaced = !!offers.georeference && !!contents.crs && sight !== null;
  const ask = async () => {
    const georeference = await fetchJson<Georeference>(base, ["georeference"], { box: sight!.view });
    return { georeference, basemap: isWanted ? await basemapOf(georeference, sizeOf(sight!)) : undefined };
  };
  return useLatest(["georeference", base, sight?.view, sight?.pixelsAUnit, isWanted], ask, isPlaced);
}

/** One dataset that cannot be had leaves the others on the map. */
function useDatasets(ids: string[], sight: Sight | null) {
  const { base } = useResultsSource();
  const ask = () => {
    const shown = Math.max(...sizeOf(sight!));
    const side = Math.min(MOST_PIXELS, Math.max(2, Math.round(shown * devicePixelRatio)));
    const line_width = Math.min(8, Math.max(0.5, (LINE_PIXELS * side) / shown));
    return Promise.allSettled(
      ids.map(async (id, at) => {
        const colour = PENS[at % PENS.length]!;
        return { id, colour, ...(await fetchBackground(base, id, { box: sight!.view, side, colour, line_width })) };
      }),
    );
  };
  const isAsked = ids.length > 0 && sight !== null;
  const { data, current } = useLatest(["backgrounds", base, ids, sight?.view, sight?.pixelsAUnit], ask, isAsked);
  return { answers: isAsked ? data : undefined, current };
}

export function useBackgrounds(contents: Contents, choice: BackgroundChoice, sight: Sight | null, bounds: Box) {
  const { offers } = useResultsSource();
  const placed = useTiles(contents, choice.tiles, sight);
  const { answers, current } = useDatasets(offers.backgrounds ? choice.backgrounds : [], sight);
  const basemap = choice.tiles ? placed.data?.basemap : undefined;
  const drawn = useMemo(() => {
    const datasets = (answers ?? []).flatMap((each) => (each.status === "fulfilled" ? [each.value] : []));
    const pictures = (ofRasters: boolean) =>
      datasets
        .filter(({ is_raster }) => is_raster === ofRasters)
        .map(({ id, image, bounds: own }) => ({ id, image, box: centred(own, bounds) }));
    const keys = datasets.flatMap(({ name, unit, time, ramp, colour, is_raster, has_only_points }): Key[] => {
      if (!is_raster) return [{ title: name, colour, line: !has_only_points }];
      return ramp ? [{ title: name + (unit && ` (${unit})`), date: time ? day(time) : undefined, ramp }] : [];
    });
    const tiles: Picture | undefined = basemap?.image && { image: basemap.image, box: centred(basemap.bounds, bounds) };
    const credits = datasets.filter(({ credit }) => credit).map(({ name, credit }) => `${name}: ${credit}`);
    const refusals = (answers ?? []).flatMap((each) => (each.status === "rejected" ? [each.reason as Error] : []));
    return {
      tiles,
      rasters: pictures(true),
      shapes: pictures(false),
      keys,
      credits: basemap?.image ? [basemap.credit, ...credits] : credits,
      problems: [
        ...(basemap?.problem ? [basemap.problem] : []),
        ...refusals.map(({ message }) => `A background is left out. ${message}`),
      ],
    };
  }, [answers, basemap, bounds]);
  return { ...drawn, georeference: placed.data?.georeference, error: placed.error, current: current && placed.current };
}
