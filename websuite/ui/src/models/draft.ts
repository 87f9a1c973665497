import { useSessionStorage } from "@mantine/hooks";
import type { Schemas } from "../api/client";

export type Files = Schemas["SourceFile"][];

export function same(one: Files, other: Files): boolean {
  return one.length === other.length && one.every((f, at) => f.path === other[at]?.path && f.text === other[at].text);
}

/** The edited files. They outlast a reload, and a visit to another page, until the browser's tab is closed. */
export function useDraft(key: string, saved: Files) {
  const [edited, setFiles, discard] = useSessionStorage<Files | null>({
    key: `draft ${key}`,
    defaultValue: null,
    getInitialValueInEffect: false,
  });
  const files = edited ?? saved;
  return { files, setFiles, discard, changed: !same(files, saved) };
}
