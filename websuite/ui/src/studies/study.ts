/** What the pages of studies share. */
import type { Schemas } from "../api/client";
import { counted } from "../shell/format";

export type Study = Schemas["StudyView"];
export type Definition = Study["definition"];
export type Method = Definition["algorithm"]["name"];

type About = { label: string; group: string; about: string; settings?: Record<string, [label: string, usual: string]> };

export const METHODS: Record<Method, About> = {
  active_learning: {
    label: "Active learning",
    group: "Find a region",
    about: "Learns where the objectives keep their limits, by evaluating where a random forest is least sure.",
    settings: {
      first_points: ["First points", "100"],
      uncertain_points: ["Uncertain points in a round", "5"],
      random_points: ["Random points in a round", "5"],
      stop_accuracy: ["Stop at this accuracy", "Use the budget"],
    },
  },
  latin_hypercube: {
    label: "Latin hypercube",
    group: "Survey the space",
    about: "As many points as the budget, one in each slice of every parameter's range.",
  },
  sobol_design: {
    label: "Sobol sequence",
    group: "Survey the space",
    about: "As many points as the budget, spread evenly. An extension fills the gaps.",
  },
  grid: {
    label: "Grid",
    group: "Survey the space",
    about: "Every combination of the parameters' values. The budget must hold them all.",
    settings: { levels: ["Values of a parameter with no step", "5"] },
  },
  morris: {
    label: "Morris screening",
    group: "Rank the parameters",
    about: "A cheap ranking. About 20 points for each parameter will do.",
    settings: { levels: ["Levels", "4"] },
  },
  sobol_sensitivity: {
    label: "Sobol indices",
    group: "Rank the parameters",
    about: "The share of the variance that each parameter explains. It needs hundreds of points for each.",
  },
  cma_es: {
    label: "CMA-ES",
    group: "Optimise",
    about: "Seeks the best value of one objective. Further objectives are limits.",
    settings: { population: ["Points in a generation", "By the number of parameters"] },
  },
  nsga2: {
    label: "NSGA-II",
    group: "Optimise",
    about: "Seeks the best trade-offs between two or more objectives.",
    settings: { population: ["Points in a generation", "40"] },
  },
  abc: {
    label: "Approximate Bayesian computation",
    group: "Calibrate",
    about: "Finds which parameters could have given an observed series, or a target. It needs thousands of points.",
    settings: { particles: ["Particles", "200"], tolerance: ["Stop at this distance", "0"] },
  },
  script: {
    label: "A script of your own",
    group: "Your own algorithm",
    about: "A Python or R script that puts points and gets results. It runs confined, as a model does.",
  },
  external: {
    label: "Over the REST API",
    group: "Your own algorithm",
    about: "The study waits for points from a program that you run elsewhere.",
  },
};

/** Whether the method has a use for an objective's goal. */
export function seeksGoals(method: Method): boolean {
  return ["cma_es", "nsga2", "script", "external"].includes(method);
}

const STATISTICS = { last: "Last value", mean: "Mean", min: "Least value", max: "Greatest value", sum: "Sum" };

/** What an objective measures in one run. */
export function measureText({
  indicator,
  statistic,
  change_every,
  observed,
}: Definition["objectives"][string]): string {
  const course = change_every ? `the increase of ${indicator} every ${counted(change_every, "tick")}` : indicator;
  return observed
    ? `Distance of ${course} to ${counted(observed.ticks?.length ?? 0, "observed value")}`
    : `${STATISTICS[statistic ?? "last"]} of ${course}`;
}

export function isGoing({ state }: Study): boolean {
  return state === "queued" || state === "running";
}

/** In percent. An algorithm may finish before its budget is spent. */
export function share({ state, progress, definition }: Study): number {
  const planned = definition.budget * (definition.replicates ?? 1);
  return state === "finished" ? 100 : Math.min(100, (100 * progress.evaluations) / planned);
}
