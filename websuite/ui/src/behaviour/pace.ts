import { figure } from "../shell/format";

export function speedName(speed: number | null): string {
  return speed === null ? "As fast as possible" : speed === 1 ? "Real time" : `${figure(speed)} × real time`;
}
