/** Reads numbers, and lists of them, as people type it. */

const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/; // 1,000 and 12,345.6, as the app itself writes them
const GROUPED_BY_POINTS = /^[+-]?[1-9]\d{0,2}((\.\d{3})+,\d*|(\.\d{3}){2,})$/; // 1.234,5 and 1.000.000
const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** A comma before exactly three digits parts thousands, and any other is a decimal mark. NaN if it is no number. */
export function parseNumber(typed: string): number {
  const text = typed.replace(/[\s'’_]/g, "").replace("−", "-");
  const ungrouped = GROUPED.test(text)
    ? text.replaceAll(",", "")
    : (GROUPED_BY_POINTS.test(text) ? text.replaceAll(".", "") : text).replace(",", ".");
  return PLAIN.test(ungrouped) && Number.isFinite(Number(ungrouped)) ? Number(ungrouped) : NaN;
}

/**
 * Items have commas or semicolons between them. In a list with semicolons, or with a number such as 1,000, a comma
 * between two digits is part of an item.
 */
export function splitList(typed: string): { text: string; isQuoted: boolean }[] {
  const unquoted = typed.replace(/"(?:[^"]|"")*"/g, "");
  const hasGroups = /\d,0\d\d\b/.test(unquoted) || (/,\s/.test(unquoted) && /\d,\d{3}\b/.test(unquoted));
  const bare = unquoted.includes(";") ? "[^;]+" : hasGroups ? String.raw`(?:[^,]|(?<=\d),(?=\d))+` : "[^,]+";
  const item = new RegExp(String.raw`\s*"((?:[^"]|"")*)"\s*(?=[,;]|$)|${bare}`, "g");
  return [...typed.matchAll(item)].map(([whole, quoted]) => ({
    text: quoted?.replaceAll('""', '"') ?? whole.trim(),
    isQuoted: quoted !== undefined,
  }));
}
