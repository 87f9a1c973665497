/** Ticks, and the simulated times that they stand for. */
import { day, instant } from "../shell/format";
import type { Contents } from "./live";

export type Clock = Contents["clock"];

const DAY = 86_400_000;

function timeOf({ start, step_months, step_milliseconds = DAY }: Clock, tick: number): Date {
  if (!step_months) return new Date(instant(start) + tick * step_milliseconds);
  const time = new Date(instant(start));
  const date = time.getUTCDate();
  time.setUTCMonth(time.getUTCMonth() + tick * step_months + 1, 0); // the last day of that month
  time.setUTCDate(Math.min(date, time.getUTCDate()));
  return time;
}

/** As exact as the step is short. */
export function when(clock: Clock, tick: number): string {
  const time = timeOf(clock, tick);
  const step = clock.step_months ? DAY : (clock.step_milliseconds ?? DAY);
  const end = step % 1000 ? 23 : step % 60_000 ? 19 : 16;
  return day(time.getTime()) + (step % DAY ? `, ${time.toISOString().slice(11, end)}` : "");
}

/** The place of the last tick up to the given one, or else of the first. */
export function placeOf(ticks: number[], tick: number): number {
  let [low, high] = [0, ticks.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (ticks[middle]! <= tick) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** A whole number from the address, or null. */
export function wholeNumber(text: string): number | null {
  return /^\d{1,15}$/.test(text) ? Number(text) : null;
}
