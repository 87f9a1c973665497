/** The open project, and the lists of what it holds. */
import { useQuery } from "@tanstack/react-query";
import { createContext, use } from "react";
import { useRole } from "../accounts/user";
import { answer, http, type Schemas } from "../api/client";

export type OpenProject = Schemas["ProjectView"] & {
  home: string;
  canEdit: boolean;
  canCode: boolean;
  canRun: boolean;
  isOwner: boolean;
};

export const ProjectContext = createContext<OpenProject | null>(null);

/** Adds to a project what the user may do in it. */
export function useOpening(): (project: Schemas["ProjectView"]) => OpenProject {
  const [developer, modeler] = [useRole("model_developer"), useRole("modeler")];
  return (project) => {
    const canEdit = project.right !== "view";
    return {
      ...project,
      home: `/projects/${project.id}`,
      canEdit,
      canCode: canEdit && developer,
      canRun: canEdit && (developer || modeler),
      isOwner: project.right === "own",
    };
  };
}

export function useProject(): OpenProject {
  return use(ProjectContext)!;
}

type Holdings = {
  models: Schemas["ModelView"];
  datasets: Schemas["DatasetView"];
  scenarios: Schemas["ScenarioView"];
  simconfigs: Schemas["SimConfigView"];
  "node-configs": Schemas["NodeConfigView"];
  plans: Schemas["PlanView"];
};

/** All of one kind, oldest first, however many pages that takes. It is asked again while `busy` holds for one. */
export function useAll<K extends keyof Holdings>(kind: K, busy?: (item: Holdings[K]) => boolean) {
  const project_id = useProject().id;
  return useQuery({
    queryKey: ["get", "all", kind, project_id],
    queryFn: async () => {
      const items: unknown[] = [];
      for (;;) {
        const params = { path: { project_id }, query: { offset: items.length, limit: 1000 } };
        const page = await answer(http.GET(`/api/v1/projects/{project_id}/${kind as "plans"}`, { params }));
        items.push(...page.items);
        if (!page.items.length || items.length >= page.total) return items as Holdings[K][];
      }
    },
    refetchInterval: ({ state }) => (busy && state.data?.some(busy) ? 1000 : false),
  });
}

export function useModels() {
  return useAll("models", (model) => model.state === "checking");
}

/** For a Select. */
export function options(items: { id: string; name: string }[]) {
  return items.map(({ id, name }) => ({ value: id, label: name }));
}

export function versionName({ name, number }: { name: string; number: number }): string {
  return `${name}, version ${number}`;
}

/** What a run of a model can do, as the server says for its kind. Undefined until the models have been read. */
export function useCapabilities(modelId: string): Schemas["Capabilities"] | undefined {
  return useModels().data?.find(({ id }) => id === modelId)?.interface?.capabilities;
}
