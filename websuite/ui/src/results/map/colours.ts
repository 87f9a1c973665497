/** The map's colours. Agents are strong and the ground is pale, so that the agents stand out on any raster. */
import { SERIES } from "../../shell/theme";

export type Rgb = [number, number, number];

export const CATEGORIES = [...SERIES, "#1d9fb0", "#c2558b", "#7c9a2d", "#8a5a3c"];
export const RAMPS = [
  ["#f9d648", "#f38b2c", "#d23f4f", "#8c2484", "#35137a"],
  ["#d9ee6a", "#6fc65b", "#1f9a85", "#2b658c", "#3d2a75"],
];

export function groundRamp(isTerrain: boolean, dark: boolean): string[] {
  if (isTerrain)
    return dark ? ["#2f3a35", "#46473b", "#5f5547", "#7d7265"] : ["#cfdcc0", "#e9e4c6", "#dfcaa4", "#c4a88a"];
  return dark ? ["#33322e", "#35483b", "#3a6650", "#4f8f78"] : ["#f3ecd6", "#d5e2b4", "#9fc79f", "#5fa392"];
}

export function rgb(hex: string): Rgb {
  return [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)) as Rgb;
}

/** 256 colours along a ramp. */
export function shades(ramp: string[]): Rgb[] {
  const stops = ramp.map(rgb);
  return Array.from({ length: 256 }, (_, step) => {
    const along = (step / 255) * (stops.length - 1);
    const [from, to] = [stops[Math.floor(along)]!, stops[Math.ceil(along)]!];
    return from.map((part, channel) => part + (to[channel]! - part) * (along % 1)) as Rgb;
  });
}

/** Whether two values of single precision differ by more than their rounding. */
export function isSpread(low: number, high: number): boolean {
  return high - low > 1e-6 * Math.abs(low);
}

/** From 0 to 1. */
export function share(value: number, low: number, high: number): number {
  return isSpread(low, high) && !Number.isNaN(value) ? Math.min(1, Math.max(0, (value - low) / (high - low))) : 0.5;
}
