/** What several pages say about datasets. */
import { api, type Schemas } from "../api/client";
import { useAll, versionName } from "../projects/project";
import { counted, day } from "../shell/format";
import { together } from "../shell/states";

export type Dataset = Schemas["DatasetView"];
export type Options = Schemas["ReadOptions"];

export function kindOf({ content }: Pick<Dataset, "content">): string {
  if (!content) return "Not read";
  if (content.kind === "raster") return content.period ? "Raster series" : "Raster";
  if (content.kind === "collection") return "Several layers";
  if (content.own_nodes) return "Network";
  return content.period ? "Time series" : content.kind === "vector" ? "Vector" : "Table";
}

export function extentOf({ content }: Pick<Dataset, "content">): string {
  if (content?.width) return `${content.width.toLocaleString("en")} × ${counted(content.height ?? 0, "cell")}`;
  return typeof content?.rows === "number" ? counted(content.rows, "row") : "";
}

export function periodOf({ content }: Dataset): string {
  return content?.period?.map(day).join(" to ") ?? "";
}

/** Its name, which all its versions have, and from the second on the version. */
export function nameOf(dataset: Dataset): string {
  return dataset.number > 1 ? versionName(dataset) : dataset.name;
}

export function pageOf(dataset: Dataset, project: { id: string; home: string } | null): string {
  return project ? `${project.home}/data/${dataset.id}` : `/catalogue/${dataset.id}`;
}

/** The newest version among `all`, if that is newer than this one. */
export function nextVersionOf({ series_id, number }: Dataset, all: Dataset[]): Dataset | undefined {
  const later = all.filter((each) => each.series_id === series_id && each.number > number);
  return later.toSorted((one, other) => one.number - other.number).at(-1);
}

/** The newest version of each dataset, in the place of its first, and also the versions with the ids in `kept`. */
export function newest(all: Dataset[], kept: (string | null | undefined)[] = []): Dataset[] {
  const bySeries = new Map<string, Dataset[]>();
  for (const each of all) bySeries.set(each.series_id, [...(bySeries.get(each.series_id) ?? []), each]);
  return [...bySeries.values()].flatMap((versions) =>
    versions.filter((each) => kept.includes(each.id) || !nextVersionOf(each, versions)),
  );
}

/** Among `all`, `dataset` itself and those that read another layer of its file. */
export function layersOfOneFile(dataset: Dataset, all: Dataset[]): Dataset[] {
  const isOtherLayer = ({ file_name, size_bytes, options }: Dataset) =>
    file_name === dataset.file_name &&
    size_bytes === dataset.size_bytes &&
    !!options.layer &&
    options.layer !== dataset.options.layer;
  return all.filter((each) => each.id === dataset.id || isOtherLayer(each));
}

/** For a Select. */
export function datasetChoices(datasets: Dataset[]) {
  return datasets.map((dataset) => ({ value: dataset.id, label: nameOf(dataset) }));
}

/** Asks for a dataset as it is read with other options than its own. That also reaches one that is only kept. */
export function readingOptions(project_id: string, id: string, body: Options, enabled = true) {
  const path = "/api/v1/projects/{project_id}/datasets/{id}/reading";
  return api.queryOptions("post", path, { params: { path: { project_id, id } }, body }, { enabled, staleTime: 60_000 });
}

/** Every version of the project's own datasets, and then of those that others share in the catalogue. */
export function useUsable() {
  const catalogue = api.useQuery("get", "/api/v1/datasets", {
    params: { query: { limit: 1000, shared: true, all_versions: true } },
  });
  const { data, ...rest } = together({ own: useAll("datasets"), catalogue });
  const shared = data?.catalogue.items.filter((each) => !data.own.some(({ id }) => id === each.id));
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
