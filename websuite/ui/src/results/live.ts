/** Queries that follow a run as its chunks arrive. */
import { type QueryKey, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { answer, byId, http, type Schemas } from "../api/client";

export type Run = Schemas["RunView"];
export type Contents = Schemas["Contents"];
export type StoredLayer = Schemas["LayerContents"];
export type StoredLinks = Schemas["LinkContents"];

/**
 * The answer for the newest key, asked one request at a time: keys that pass while a request is under way are skipped,
 * so a slow server is never flooded. The last answer stays until the next has come.
 */
export function useLatest<T>(key: QueryKey, ask: () => Promise<T>, enabled = true) {
  const name = JSON.stringify(key);
  const [asked, setAsked] = useState({ name, ask, enabled });
  const query = useQuery({
    queryKey: ["results", asked.name],
    queryFn: async () => ({ value: await asked.ask() }),
    enabled: enabled && asked.enabled,
    gcTime: 2000,
    staleTime: Infinity,
  });
  const [kept, setKept] = useState(query.data);
  if (query.data && query.data !== kept) setKept(query.data);
  if ((asked.name !== name || asked.enabled !== enabled) && !query.isFetching) setAsked({ name, ask, enabled });
  return {
    data: query.error ? undefined : (query.data ?? kept)?.value,
    error: query.error,
    refetch: query.refetch,
    /** Whether `data` answers the key that was given last. */
    current: asked.name === name && !query.isFetching,
  };
}

/** Null until the run has stored something. */
export function useContents(run: Run) {
  return useLatest(["contents", run.id, run.tick, run.state], () =>
    answer<Contents | null>(http.GET("/api/v1/runs/{id}/results", byId(run.id))),
  );
}
