/** Which datasets a SimConfig holds. The project's others are on offer, and come in when the mapping names them. */
import type { Schemas } from "../api/client";
import { type Dataset, named, newest, type Options } from "../data/datasets";
import { merge } from "../saving/merging";
import type { Config } from "./check";
import { type Reading, useReadings } from "./readings";

type Change = (change: (config: Config) => Config) => void;

function mentions({ layers = {} }: Schemas["Mapping"], name: string): boolean {
  return Object.values(layers).some(({ fields = {}, from, density, within, place_in, ...expressions }) => {
    const texts = [...Object.values(expressions), ...Object.values(fields)].filter((each) => typeof each === "string");
    const isQuoted = (text: string) => text.includes(`"${name}"`) || text.includes(`'${name}'`);
    return [from, density, within, place_in].includes(name) || texts.some(isQuoted);
  });
}

function withDatasets(config: Config, datasets: Config["datasets"], options: Config["options"]): Config {
  const ids = Object.values(datasets);
  return {
    ...config,
    datasets,
    options: Object.fromEntries(Object.entries(options).filter(([id]) => ids.includes(id))),
  };
}

export function useDatasets(config: Config, change: Change, usable: Dataset[], projectId: string) {
  const readings = useReadings(config, usable);
  const byId = (id: string | undefined) => usable.find((each) => each.id === id);
  const taken = new Set(Object.values(config.datasets).map((id) => (byId(id) ?? readings.get(id)?.dataset)?.series_id));
  const others = newest(usable).filter((each) => each.project_id === projectId && !taken.has(each.series_id));
  /** Ids by name. Those of the project come in its order, so that none moves when it is taken in. */
  const place = (id: string) => usable.findIndex((each) => each.series_id === byId(id)?.series_id);
  const offered = Object.fromEntries(
    Object.entries(named(others, config.datasets)).toSorted(([, one], [, other]) => place(one) - place(other)),
  );
  const isTaken = (name: string) => Object.hasOwn(config.datasets, name);

  const put = (now: Config, name: string, id: string, options?: Options): Config =>
    withDatasets(
      now,
      { ...now.datasets, [name]: id },
      { ...now.options, [id]: options ?? now.options[id] ?? byId(id)?.options ?? {} },
    );
  const without = (now: Config, isGone: (name: string) => boolean): Config =>
    withDatasets(now, Object.fromEntries(Object.entries(now.datasets).filter(([name]) => !isGone(name))), now.options);
  const readingOf = (name: string): Reading => {
    const id = Object.hasOwn(offered, name) ? offered[name]! : "";
    return readings.get(id) ?? { dataset: byId(id), listed: byId(id) };
  };

  return {
    offered,
    isTaken,
    readingOf,
    datasetOf: (name: string | null | undefined) => (name ? readingOf(name).dataset : undefined),

    /** The SimConfig with another mapping, and with each dataset on offer that this names. */
    withMapping: (now: Config, mapping: Schemas["Mapping"]): Config =>
      Object.entries(offered)
        .filter(([name]) => !Object.hasOwn(now.datasets, name) && mentions(mapping, name))
        .reduce((next, [name, id]) => put(next, name, id), { ...now, mapping }),
    /** Of the datasets with these `names`, takes out those that the mapping does not use. */
    withoutUnused: (now: Config, names: string[]) =>
      without(now, (name) => names.includes(name) && !mentions(now.mapping, name)),

    add: (dataset: Dataset) => change((now) => put(now, Object.keys(named([dataset], offered)).at(-1)!, dataset.id)),
    takeIn: (name: string) => change((now) => put(now, name, offered[name]!)),
    setOptions: (name: string, options: Options) => change((now) => put(now, name, offered[name]!, options)),
    /** What the SimConfig had set otherwise than the old version stays set. */
    takeVersion(name: string, version: Dataset) {
      const { dataset, listed } = readingOf(name);
      const own = config.options[offered[name]!] ?? version.options;
      const options = merge((listed ?? dataset)?.options ?? own, own, version.options).merged;
      change((now) => put(now, name, version.id, options));
    },
    /** Layers that came from it are left without a dataset, and keep their expressions. */
    leaveOut: (name: string) =>
      change((now) => {
        const unset = (layer: Schemas["LayerMapping"]) =>
          (["from", "density", "within", "place_in"] as const).reduce(
            (rest, key) => (rest[key] === name ? { ...rest, [key]: null } : rest),
            layer,
          );
        const layers = Object.entries(now.mapping.layers ?? {}).map(([key, layer]) => [key, unset(layer)] as const);
        return without(
          { ...now, mapping: { ...now.mapping, layers: Object.fromEntries(layers) } },
          (each) => each === name,
        );
      }),
  };
}
