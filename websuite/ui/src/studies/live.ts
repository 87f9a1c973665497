import { useEffect } from "react";
import { isGoing, type Study } from "./study";

/** Asks again whenever the study has got further: at once when it has halted, or else unless an answer is on its way. */
export function useFollowing(study: Study, refetch: (options: { cancelRefetch: boolean }) => unknown) {
  const [halted, evaluations, reports] = [!isGoing(study), study.progress.evaluations, study.reports];
  useEffect(
    () => void refetch({ cancelRefetch: halted }),
    [refetch, halted, evaluations, reports, study.progress.points],
  );
}
