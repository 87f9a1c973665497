/** What the pages of experiments share. */
import { useEffect } from "react";
import type { Schemas } from "../api/client";

export type Experiment = Schemas["ExperimentView"];
export type Design = Schemas["ExperimentDesign"];
export type Table = Schemas["ExperimentTable"];
export type Row = Schemas["OutcomeRow"];

export const MOST_REPLICATES = 10_000;

export function isGoing({ state }: Experiment): boolean {
  return state === "queued" || state === "running";
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** In percent. */
export function share({ progress }: Experiment): number {
  return Math.min(100, (100 * progress.ended) / progress.runs);
}

/** Asks again whenever the experiment has got further: at once when it has halted, or else unless an answer is on its way. */
export function useFollowing(experiment: Experiment, refetch: (options: { cancelRefetch: boolean }) => unknown) {
  const [halted, { ended, runs }] = [!isGoing(experiment), experiment.progress];
  useEffect(() => void refetch({ cancelRefetch: halted }), [refetch, halted, ended, runs]);
}
