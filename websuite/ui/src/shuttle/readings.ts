/** A SimConfig's datasets, each as it is read with the options that the SimConfig chose. */
import { useQueries } from "@tanstack/react-query";
import { type Dataset, readingOptions } from "../data/datasets";
import { useProject } from "../projects/project";
import { same } from "../saving/merging";
import type { Config } from "./check";

export type Reading = {
  /** Undefined while it is being read, and if the project may no longer use it. */
  dataset?: Dataset;
  /** The same version with its own options, unless it is deleted. */
  listed?: Dataset;
  problem?: string;
};

export function useReadings({ datasets, options }: Config, usable: Dataset[]): Map<string, Reading> {
  const project = useProject();
  const all = [...new Set(Object.values(datasets))].map((id) => {
    const listed = usable.find((each) => each.id === id);
    return { id, listed, isAsListed: !!listed && same(options[id] ?? listed.options, listed.options) };
  });
  const queries = useQueries({
    queries: all.map(({ id, isAsListed }) => readingOptions(project.id, id, options[id] ?? {}, !isAsListed)),
  });
  return new Map(
    all.map(({ id, listed, isAsListed }, at) => [
      id,
      isAsListed
        ? { dataset: listed, listed }
        : { dataset: queries[at]?.data, listed, problem: queries[at]?.error?.message },
    ]),
  );
}
