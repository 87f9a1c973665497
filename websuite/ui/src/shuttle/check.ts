/** Asks the server what is wrong with a SimConfig, saved or not, and what its agents would look like. */
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData, useQueries, useQuery } from "@tanstack/react-query";
import { api, inProject, type Schemas } from "../api/client";
import { useModels, useProject } from "../projects/project";
import { plain } from "../shell/wording";

export type Config = Required<Schemas["SimConfigForm"]>;
export type Check = Schemas["Review"];

export function withoutName({ model_id, scenario_id, datasets, options, mapping }: Schemas["SimConfigForm"]) {
  return { model_id, scenario_id, datasets, options, mapping };
}

function useCheckOptions() {
  const project = useProject();
  const models = useModels().data;
  return (config: Schemas["SimConfigForm"]) =>
    api.queryOptions(
      "post",
      "/api/v1/projects/{project_id}/mapping/check",
      { ...inProject(project.id), body: withoutName(config) },
      { enabled: models?.find(({ id }) => id === config.model_id)?.state === "ready", staleTime: 60_000 },
    );
}

/** The last answer stays while the next is on its way. `current` says whether it is of this very SimConfig. */
export function useCheck(config: Config) {
  const [settled] = useDebouncedValue(config, 350);
  const query = useQuery({ ...useCheckOptions()(settled), placeholderData: keepPreviousData });
  return { check: query.data, error: query.error, current: settled === config && !query.isFetching };
}

export function useSavedChecks(configs: Schemas["SimConfigView"][]) {
  return useQueries({ queries: configs.map(useCheckOptions()) });
}

/** The problems of a setting, and of all beneath it. */
export function problemsUnder(check: Check | undefined, key: string): Check["problems"] {
  return check?.problems.filter((problem) => problem.key === key || problem.key.startsWith(`${key}.`)) ?? [];
}

/** The warnings that the user is asked to settle before a run. */
export function openChoices(check: Check | undefined): Check["problems"] {
  return check?.problems.filter(({ choices, severity }) => severity === "warning" && choices.length > 0) ?? [];
}

/** Such a warning's message without its last sentence, which says what to write in a file. */
export function withoutAdvice(message: string): string {
  return plain(message.replace(/ (Set no_data|Set join =|Set pieces =|If that is meant, set scatter) .*$/, ""));
}
