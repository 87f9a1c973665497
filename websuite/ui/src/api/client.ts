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
  ) {
    super(message);
  }
}

export const http = createFetchClient<paths>({ headers: { "X-Requested-With": "websuite" } });

http.use({
  async onResponse({ response, schemaPath }) {
    if (response.ok) return;
    if (response.status === 401 && !/\/(me|session)$/.test(schemaPath)) void queries.resetQueries();
    const problem = (await response.json().catch(() => null)) as Schemas["Problem"] | null;
    throw new ApiError(problem?.message ?? `The server answered ${response.status}.`, response.status);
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
