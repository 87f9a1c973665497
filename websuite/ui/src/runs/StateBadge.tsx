import { Badge } from "@mantine/core";
import type { Schemas } from "../api/client";

const COLOURS: Partial<Record<Schemas["RunState"], string>> = { running: "blue", finished: "green", failed: "red" };

export function StateBadge({ state }: { state: Schemas["RunState"] }) {
  return (
    <Badge variant="dot" color={COLOURS[state] ?? "gray"} role="status">
      {state}
    </Badge>
  );
}
