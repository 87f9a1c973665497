/** Asks the server what an automaton's text means, while it is being written. */
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { api, type Schemas } from "../api/client";

export function isAutomaton(path: string): boolean {
  return /\.(hca|fire|veg)$/i.test(path);
}

/** One automaton is not code, so every editor of a project may write it. */
export function isOnlyAutomaton(files: { path: string }[]): boolean {
  return files.length === 1 && isAutomaton(files[0]!.path);
}

/** `sound` is the last translation of this file that had no mistake, so that the diagram stays while one is typed. */
export function useTranslation(path: string, text: string | null | undefined) {
  const given = isAutomaton(path) && typeof text === "string" ? JSON.stringify({ path, text }) : "";
  const [settled] = useDebouncedValue(given, 300);
  const body = JSON.parse(settled || "{}") as Schemas["SourceFile"];
  const options = { enabled: !!settled, staleTime: "static", gcTime: 0, placeholderData: keepPreviousData } as const;
  const query = api.useQuery("post", "/api/v1/automata/translation", { body }, options);
  const current = settled === given && !query.isPlaceholderData;
  const [kept, keep] = useState<{ path: string; translation: Schemas["Translation"] }>();
  if (current && query.data?.diagram && query.data !== kept?.translation) keep({ path, translation: query.data });
  if (!given) return undefined;
  const sound = kept?.path === path ? kept.translation : undefined;
  return { marks: body.path === path ? query.data?.marks : undefined, sound, current, error: query.error };
}

export type Translated = NonNullable<ReturnType<typeof useTranslation>>;
