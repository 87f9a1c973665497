import { api, byId } from "../api/client";
import { Verdict } from "../shell/Verdict";

/** Whether a stored scenario can be used. `quietly` says only that it cannot, where the page gives the reason. */
export function ScenarioState({ id, quietly }: { id: string; quietly?: boolean }) {
  const { data, error } = api.useQuery("get", "/api/v1/scenarios/{id}/outline", byId(id), { staleTime: 60_000 });
  if (error) return <Verdict level="error">{quietly ? "Stored with an error" : error.message}</Verdict>;
  if (data?.warnings[0] && !quietly) return <Verdict level="warning">{data.warnings.at(-1)}</Verdict>;
  return data && !quietly && <Verdict level="good">Ready</Verdict>;
}
