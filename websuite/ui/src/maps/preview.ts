/** From what the server sends to what the map draws. */
import { useQuery } from "@tanstack/react-query";
import { api, type Schemas } from "../api/client";
import type { Bounds, Point, Shapes } from "./Drawing";

export function previewOptions(dataset: Schemas["DatasetView"] | undefined, crs?: string | null) {
  const params = { path: { id: dataset?.id ?? "" }, query: { crs: crs || undefined } };
  const placeable = !!dataset?.content && (!crs || !!dataset.content.crs);
  return api.queryOptions(
    "get",
    "/api/v1/datasets/{id}/preview",
    { params },
    { enabled: placeable, staleTime: 60_000 },
  );
}

export function usePreview(dataset: Schemas["DatasetView"] | undefined, crs?: string | null) {
  return useQuery(previewOptions(dataset, crs));
}

export function shapesOf(map: Schemas["MapPreview"], colour: string): Shapes {
  return {
    colour,
    image: map.image ? { url: map.image, bounds: map.bounds as Bounds } : undefined,
    areas: map.polygons as Point[][],
    lines: map.lines as Point[][],
    points: map.points as Point[],
  };
}

export function boundary(rings: number[][][]): Shapes {
  return { colour: "var(--mantine-color-text)", areas: rings as Point[][], hollow: true };
}
