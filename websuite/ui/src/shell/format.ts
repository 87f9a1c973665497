/** Numbers and times as people read them. */

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

export function figure(value: number): string {
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

/** The ends of a scale, with the digits that tell them apart. An end that is 0 but for rounding is 0. */
export function ends(low: number, high: number): string[] {
  const both = [low, high].map((end) => (Math.abs(end) < 1e-9 * (high - low) ? 0 : end));
  if (figure(low) !== figure(high)) return both.map(figure);
  return both.map((end) => end.toLocaleString("en", { maximumSignificantDigits: 7 }));
}

export function bytes(size: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  const unit = ["B", "kB", "MB", "GB", "TB"][power];
  return `${(size / 1000 ** power).toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
}

export function duration(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** British English gives this one month four letters, and the server's figures give it three. */
function shortened(date: string): string {
  return date.replace("Sept", "Sep");
}

/** When something happened, in the reader's time zone. */
export function moment(time: string): string {
  return shortened(new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" }));
}

/** Simulated time has no zone. This takes it as UTC, and `day` gives it back unchanged. */
export function instant(time: string): number {
  return Date.parse(time.includes("T") && !/Z$|[+-]\d\d:\d\d$/.test(time) ? `${time}Z` : time);
}

export function day(time: string | number): string {
  const date = new Date(typeof time === "string" ? instant(time) : time);
  return shortened(date.toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" }));
}

/** From a first to a last simulated time. Within one day, it gives the hours. */
export function timeSpan(first: string, last: string): string {
  const hour = (time: string) => new Date(instant(time)).toISOString().slice(-13, -8);
  if (day(first) !== day(last)) return `${day(first)} to ${day(last)}`;
  return hour(first) === hour(last) ? day(first) : `${day(first)}, ${hour(first)} to ${hour(last)}`;
}

/** A Python name as a title: wolf_sheep is "Wolf sheep". */
export function titled(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** A value of a table. Whole numbers may be years or ids, so they are left as they are. */
export function cell(value: string | number | boolean | null | undefined): string {
  if (value === null || value === undefined) return "–";
  return typeof value === "number" && !Number.isInteger(value) ? String(Number(value.toPrecision(7))) : String(value);
}
