import { figure } from "../shell/format";

/** A stored value as people read it. */
export function cell(value: boolean | number | string | null | undefined): string {
  if (typeof value === "number") return Number.isInteger(value) ? String(value) : figure(value);
  return typeof value === "boolean" ? (value ? "yes" : "no") : (value ?? "–");
}
