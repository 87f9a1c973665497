/** Follows a run by its server-sent events. */
import { useDocumentVisibility } from "@mantine/hooks";
import { useEffect, useState } from "react";
import { api, byId, queries, type Schemas } from "../api/client";

export type Run = Schemas["RunView"];
export type Output = { log: string; usage: Schemas["UsageSample"][]; broken: boolean };

const KEPT_CHARACTERS = 1 << 17;
const KEPT_SAMPLES = 2000;
const NOTHING: Output = { log: "", usage: [], broken: false };

export function runOptions(id: string) {
  return api.queryOptions("get", "/api/v1/runs/{id}", byId(id));
}

/** Keeps the run's query up to date. A hidden tab lets go, since a browser has only six connections to a server. */
export function useStream(run: Run): Output {
  const [output, setOutput] = useState(NOTHING);
  const [opening, reopen] = useState(0);
  const visible = useDocumentVisibility() === "visible";
  const { id, ended_at } = run;
  useEffect(() => {
    if (!visible) return;
    const { queryKey } = runOptions(id);
    const source = new EventSource(`/api/v1/runs/${id}/events`);
    let held = NOTHING;
    let retry: number | undefined;
    const hold = (part: Partial<Output>) => setOutput((held = { ...held, ...part }));
    const on = <T>(name: string, take: (data: T) => unknown) =>
      source.addEventListener(name, ({ data }: MessageEvent<string>) => take(JSON.parse(data) as T));
    on<Run>("run", async (now) => {
      await queries.cancelQueries({ queryKey, exact: true }); // an answer on its way may be older, and would stay
      queries.setQueryData(queryKey, now);
    });
    on<{ text: string }>("log", ({ text }) => hold({ log: (held.log + text).slice(-KEPT_CHARACTERS) }));
    on<Schemas["UsageSample"]>("usage", (sample) => {
      const earlier = held.usage.length < KEPT_SAMPLES ? held.usage : held.usage.filter((_, index) => index % 2);
      hold({ usage: [...earlier, sample] });
    });
    on("end", () => source.close());
    source.onopen = () => (held.broken || opening > 0) && hold({ broken: false });
    source.onerror = () => {
      hold({ broken: true });
      if (source.readyState !== EventSource.CLOSED) return; // the browser tries again by itself
      void queries.invalidateQueries({ queryKey });
      retry = window.setTimeout(() => reopen((count) => count + 1), 5000);
    };
    return () => {
      source.close();
      clearTimeout(retry);
    };
  }, [id, ended_at, visible, opening]);
  return output;
}
