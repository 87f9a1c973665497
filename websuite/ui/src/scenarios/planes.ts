/** Keeps data that was made for a plain plane, such as an example's, apart from scenarios of real places. */
import type { Dataset } from "../data/datasets";
import { useAll } from "../projects/project";

/**
 * Gives a test of whether a dataset has no place in the scenario with this id: the scenario has a coordinate system,
 * the dataset's positions have none, and a SimConfig uses them so on a plain plane. Any other may only lack its system.
 */
export function useIsOfPlainPlane(scenarioId: string): (dataset: Dataset | undefined) => boolean {
  const scenarios = useAll("scenarios").data ?? [];
  const configs = useAll("simconfigs").data ?? [];
  const hasCrs = (id: string) => !!scenarios.find((each) => each.id === id)?.definition.crs;
  const used = configs.filter((each) => !hasCrs(each.scenario_id)).flatMap((each) => Object.values(each.datasets));
  return (dataset) =>
    hasCrs(scenarioId) && !!dataset?.content?.bounds && !dataset.content.crs && used.includes(dataset.id);
}
