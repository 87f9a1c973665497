import { type QueryKey, useQuery, type UseQueryOptions } from "@tanstack/react-query";
import { useEffect } from "react";
import type { Schemas } from "../api/client";

/** A query on a run's results, which is asked again whenever the run has gone further. */
export function useLive<T, E, K extends QueryKey>(run: Schemas["RunView"], options: UseQueryOptions<T, E, T, K>) {
  const query = useQuery({ ...options, enabled: false });
  const { refetch } = query;
  const ended = run.ended_at !== null;
  useEffect(() => {
    if (run.tick > 0) void refetch({ cancelRefetch: ended });
  }, [run.tick, ended, refetch]);
  return query;
}
