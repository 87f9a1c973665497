/** What several pages say about datasets. */
import { api, type Schemas } from "../api/client";
import { useAll } from "../projects/project";
import { counted, day } from "../shell/format";
import { together } from "../shell/states";

export type Dataset = Schemas["DatasetView"];

export function kindOf({ content }: Dataset): string {
  if (!content) return "Not read";
  if (content.kind === "raster") return content.period ? "Raster series" : "Raster";
  if (content.kind === "collection") return "Several layers";
  return content.period ? "Time series" : content.kind === "vector" ? "Vector" : "Table";
}

export function extentOf({ content }: Dataset): string {
  if (content?.width) return `${content.width.toLocaleString("en")} × ${counted(content.height ?? 0, "cell")}`;
  return typeof content?.rows === "number" ? counted(content.rows, "row") : "";
}

export function periodOf({ content }: Dataset): string {
  return content?.period?.map(day).join(" to ") ?? "";
}

/** The project's own datasets, and then those that others share in the catalogue. */
export function useUsable() {
  const catalogue = api.useQuery("get", "/api/v1/datasets", { params: { query: { limit: 1000 } } });
  const { data, ...rest } = together({ own: useAll("datasets"), catalogue });
  const shared = data?.catalogue.items.filter((each) => each.shared && !data.own.some(({ id }) => id === each.id));
  return { ...rest, data: data && [...data.own, ...(shared ?? [])] };
}

/** Adds datasets under short names, by which a mapping calls them. */
export function named(datasets: Dataset[], present: Record<string, string> = {}): Record<string, string> {
  const names = new Map(Object.entries(present));
  for (const { id, name } of datasets) {
    const stem =
      name
        .replace(/\.\w{2,7}$/, "")
        .replace(/[^\p{L}\p{N}]+/gu, "_")
        .replace(/^_|_$/g, "")
        .slice(0, 60) || "data";
    let unused = stem;
    for (let number = 2; names.has(unused); number++) unused = `${stem}_${number}`;
    names.set(unused, id);
  }
  return Object.fromEntries(names);
}
