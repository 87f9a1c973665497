/** A scenario as it is saved and compared. Its area is one thing: coordinates mean nothing in another system. */
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { lastSaveOf } from "../saving/resources";
import { type Editable, editable } from "../saving/save";

type Form = Schemas["ScenarioForm"];
export type Comparable = ReturnType<typeof comparable>;

function withSeconds(time: string): string {
  return /T\d\d:\d\d$/.test(time) ? `${time}:00` : time;
}

export function comparable({ name, definition, options }: Form) {
  const { crs, boundary, bounds, polygon, origin, start, end, ...rest } = definition;
  const area = { crs, boundary, bounds, polygon, origin, options };
  return { name, ...rest, start: withSeconds(start), end: withSeconds(end), area };
}

export function fromComparable({ name, area: { options, ...area }, ...rest }: Comparable): Form {
  return { name, definition: { ...rest, ...area }, options };
}

export function scenarioResource(id: string): Editable<Comparable> {
  const path = "/api/v1/scenarios/{id}";
  const requests = editable(
    () => http.GET(path, byId(id)),
    (form: Comparable, headers) => http.PUT(path, { ...byId(id), body: fromComparable(form), headers }),
    comparable,
  );
  return { ...requests, isWhole: ([first]) => first === "area", lastSave: lastSaveOf("scenarios", id) };
}

export function createScenario(projectId: string, body: Form) {
  return answer(http.POST("/api/v1/projects/{project_id}/scenarios", { ...inProject(projectId), body }));
}
