/** The resources that a form edits. Each is saved through `save`, so that the app never sends a PUT without If-Match. */
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { type Editable, editable } from "./save";

export function lastSaveOf(kind: "simconfigs" | "scenarios", id: string) {
  const params = { path: { id }, query: { limit: 1 } };
  return async () => (await answer(http.GET(`/api/v1/${kind as "scenarios"}/{id}/revisions`, { params }))).items[0];
}

export function projectResource(id: string): Editable<Schemas["ProjectForm"]> {
  const path = "/api/v1/projects/{project_id}";
  return editable(
    () => http.GET(path, inProject(id)),
    (body: Schemas["ProjectForm"], headers) => http.PUT(path, { ...inProject(id), body, headers }),
    ({ name, description }) => ({ name, description }),
  );
}

export function memberResource(project_id: string, user_id: string): Editable<Schemas["MemberRight"]> {
  const [path, params] = [
    "/api/v1/projects/{project_id}/members/{user_id}",
    { path: { project_id, user_id } },
  ] as const;
  return editable(
    () => http.GET(path, { params }),
    (body: Schemas["MemberRight"], headers) => http.PUT(path, { params, body, headers }),
    ({ right }) => ({ right }),
  );
}

export function planForm({ name, simconfig_id, node_config_id }: Schemas["PlanView"]): Schemas["PlanForm"] {
  return { name, simconfig_id, node_config_id };
}

export function planResource(id: string): Editable<Schemas["PlanForm"]> {
  return editable(
    () => http.GET("/api/v1/plans/{id}", byId(id)),
    (body: Schemas["PlanForm"], headers) => http.PUT("/api/v1/plans/{id}", { ...byId(id), body, headers }),
    planForm,
  );
}

export function nodeConfigResource(id: string): Editable<Schemas["NodeConfigForm"]> {
  return editable(
    () => http.GET("/api/v1/node-configs/{id}", byId(id)),
    (body: Schemas["NodeConfigForm"], headers) => http.PUT("/api/v1/node-configs/{id}", { ...byId(id), body, headers }),
    ({ name, resources }) => ({ name, resources }),
  );
}

export function userResource(id: string): Editable<Schemas["UserForm"]> {
  return editable(
    () => http.GET("/api/v1/admin/users/{id}", byId(id)),
    (body: Schemas["UserForm"], headers) => http.PUT("/api/v1/admin/users/{id}", { ...byId(id), body, headers }),
    ({ roles, disabled }) => ({ roles, disabled }),
  );
}

export function workerResource(id: string): Editable<Schemas["WorkerForm"]> {
  return editable(
    () => http.GET("/api/v1/admin/workers/{id}", byId(id)),
    (body: Schemas["WorkerForm"], headers) => http.PUT("/api/v1/admin/workers/{id}", { ...byId(id), body, headers }),
    ({ draining }) => ({ draining }),
  );
}

export function datasetForm({ name, options, shared, metadata }: Schemas["DatasetView"]): Schemas["DatasetForm"] {
  return { name, options, shared, metadata };
}

/** New options reach no SimConfig or scenario by themselves. */
export function datasetResource(id: string): Editable<Schemas["DatasetForm"]> {
  return editable(
    () => http.GET("/api/v1/datasets/{id}", byId(id)),
    (form: Schemas["DatasetForm"], headers) =>
      http.PUT("/api/v1/datasets/{id}", { ...byId(id), body: { ...form, move: [] }, headers }),
    datasetForm,
  );
}

/** While a plan has no saved dashboard, it counts as having the default one of the run. */
export function dashboardResource(planId: string, runId: string): Editable<Schemas["Dashboard"]> {
  const path = "/api/v1/plans/{id}/dashboard";
  return {
    read: async () => {
      const { data, response } = await http.GET(path, byId(planId));
      const { panels } = data ?? (await answer(http.GET("/api/v1/runs/{id}/dashboard", byId(runId))));
      return { form: { panels }, etag: response.headers.get("ETag") ?? "" };
    },
    write: (body, headers) => answer(http.PUT(path, { ...byId(planId), body, headers })),
  };
}
