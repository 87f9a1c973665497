/** Where a map gets its results: from a run's routes, or from those of a published page, which have the same shape. */
import { createContext, use } from "react";
import { answer, http } from "../api/client";

export type ResultsSource = {
  /** The address in front of `/scenery`, `/layers/…/frame` and the others, such as `/api/v1/runs/ID`. */
  base: string;
  /** What the routes under `base` offer besides the map itself. The map asks for nothing that is not offered. */
  offers: {
    /** An agent's state and history, from `/layers/…/agents/…`. */
    inspector: boolean;
    /** The search, from `/layers/…/search`. */
    search: boolean;
    /** Datasets under the agents, from `/backgrounds`. */
    backgrounds: boolean;
    /** Where the map lies on the Earth, and so the admin's tiles, from `/georeference`. */
    georeference?: boolean;
    /** The replay as a video or a GIF. The browser makes these, so they need no route. */
    video: boolean;
  };
};

export const ResultsSourceContext = createContext<ResultsSource | null>(null);

export function sourceOfRun(runId: string): ResultsSource {
  return {
    base: `/api/v1/runs/${runId}`,
    offers: { inspector: true, search: true, backgrounds: true, georeference: true, video: true },
  };
}

export function useResultsSource(): ResultsSource {
  const source = use(ResultsSourceContext);
  if (!source) throw new Error("A map must lie inside a ResultsSourceContext.");
  return source;
}

type Query = Record<string, unknown>;

/** The typed client knows only whole routes, so it is told one that takes anything. It still words the refusals. */
function get(base: string, path: (string | number)[], query: Query, parseAs: "json" | "arrayBuffer") {
  const address = [base, ...path.map(encodeURIComponent)].join("/");
  return answer<unknown>(http.GET(address as "/healthz", { params: { query: query as never }, parseAs }));
}

/** The answer of the route `path` under `base`. */
export function fetchJson<T>(base: string, path: (string | number)[], query: Query = {}): Promise<T> {
  return get(base, path, query, "json") as Promise<T>;
}

export function fetchBytes(base: string, path: (string | number)[], query: Query = {}): Promise<ArrayBuffer> {
  return get(base, path, query, "arrayBuffer") as Promise<ArrayBuffer>;
}
