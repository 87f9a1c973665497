import { figure } from "../shell/format";

const MOST_PIXELS = 110;

/** A round length that fits a scale bar: its width in pixels, and its label. */
export function scaleBarFor(pixelsAUnit: number, metres: boolean): { width: number; label: string } {
  const power = 10 ** Math.floor(Math.log10(MOST_PIXELS / pixelsAUnit));
  const length = ([5, 2].find((step) => step * power * pixelsAUnit <= MOST_PIXELS) ?? 1) * power;
  const label = !metres ? figure(length) : length >= 1000 ? `${figure(length / 1000)} km` : `${figure(length)} m`;
  return { width: length * pixelsAUnit, label };
}
