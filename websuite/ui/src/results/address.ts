import { useMemo } from "react";
import { useAddress } from "../shell/address";

/** State with parts, kept in the address as JSON. Anyone can edit an address, so `read` must make sense of anything. */
export function useAddressed<T>(name: string, read: (given: unknown) => T): [T, (value: T | null) => void] {
  const [text, setText] = useAddress(name);
  const value = useMemo(() => {
    try {
      return read(JSON.parse(text));
    } catch {
      return read(null);
    }
  }, [text, read]);
  return [value, (next) => setText(next === null ? null : JSON.stringify(next))];
}

export function record(given: unknown): Record<string, unknown> {
  return typeof given === "object" && given !== null ? (given as Record<string, unknown>) : {};
}

export function list(given: unknown): unknown[] {
  return Array.isArray(given) ? given : [];
}

export function text(given: unknown): string {
  return typeof given === "string" ? given : "";
}

export function numbers(given: unknown): number[] {
  return list(given).filter((each): each is number => Number.isFinite(each));
}

type Setting = string | number | boolean;

/** A link to a download. A list repeats its key. */
export function linkTo(path: string, query: Record<string, Setting | Setting[] | null | undefined>): string {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    [value ?? []].flat().map((each) => [key, String(each)]),
  );
  return `/api/v1${path}?${new URLSearchParams(pairs).toString()}`;
}
