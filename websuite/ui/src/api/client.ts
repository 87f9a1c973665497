/** The REST API, typed from its OpenAPI document. A refusal is thrown as an ApiError. */
import { QueryClient } from "@tanstack/react-query";
import createFetchClient from "openapi-fetch";
import createQueryHooks from "openapi-react-query";
import type { Readable } from "openapi-typescript-helpers";
import type { components, paths } from "./schema";

export type Schemas = Readable<components["schemas"]>;

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly uses?: Schemas["Uses"] | null,
    /** The project on which an admin needs to take a right. */
    readonly projectId?: string | null,
  ) {
    super(message);
  }
}

export const http = createFetchClient<paths>({ headers: { "X-Requested-With": "websuite" } });

http.use({
  async onResponse({ response, schemaPath }) {
    if (response.ok) return;
    if (response.status === 401 && !schemaPath.endsWith("/session")) {
      void queries.invalidateQueries({ queryKey: ["get", "/api/v1/session"] }); // which shows the sign-in page
    }
    const problem = (await response.json().catch(() => null)) as Schemas["Problem"] | null;
    const message = problem?.message ?? `The server answered ${response.status}.`;
    throw new ApiError(message, response.status, problem?.uses, problem?.project_id);
  },
  onError: () => new ApiError("The server cannot be reached. Is MARS still running?", 0),
});

export const api = createQueryHooks(http);

export const queries = new QueryClient({
  defaultOptions: {
    queries: {
      networkMode: "always", // the server may be on this machine, with no internet
      retry: (tries, error) => tries < 2 && !(error instanceof ApiError && error.status >= 400 && error.status < 500),
    },
    mutations: { networkMode: "always" },
  },
});

/** After a change: ask again for whatever is shown. Checks and previews, which are POSTs, are not waited for. */
export async function refresh(): Promise<void> {
  void queries.invalidateQueries({ predicate: ({ queryKey }) => queryKey[0] !== "get" });
  await queries.invalidateQueries({ queryKey: ["get"] });
}

/** The body of an answer. A refusal has been thrown by now. */
export async function answer<T>(request: Promise<{ data?: T }>): Promise<T> {
  return (await request).data as T;
}

/** The parameters of a route under one resource's id. */
export function byId(id: string) {
  return { params: { path: { id } } };
}

export function inProject(project_id: string) {
  return { params: { path: { project_id } } };
}
