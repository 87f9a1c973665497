/** The tiles under a flat map of previews, and where its places lie on the Earth. */
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { answer, http } from "../api/client";
import type { Bounds, Point } from "./Drawing";
import { basemapOf } from "./tiles";

function addressOf(image: ImageData): string {
  const canvas = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  canvas.getContext("2d")!.putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/** For the `box` in view, of that `size` in pixels. The last answer stays while the map moves. */
export function useBasemap(crs: string | null | undefined, box: Bounds, size: Point) {
  const [resting] = useDebouncedValue(JSON.stringify([box, size]), 200);
  const [restingBox, restingSize] = JSON.parse(resting) as [Bounds, Point];
  const { data } = useQuery({
    queryKey: ["get", "basemap", crs, resting],
    queryFn: async () => {
      const params = { query: { crs: crs!, box: restingBox } };
      const georeference = await answer(http.GET("/api/v1/georeference", { params }));
      const { image, ...tiles } = (await basemapOf(georeference, restingSize)) ?? {};
      return { ...tiles, crs, georeference, url: image && addressOf(image) };
    },
    enabled: !!crs && restingSize[0] > 0,
    placeholderData: keepPreviousData,
    staleTime: "static",
    gcTime: 2000,
  });
  return data?.crs === crs ? data : undefined;
}
