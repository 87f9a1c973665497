import { Badge } from "@mantine/core";
import type { Schemas } from "../api/client";
import { titled } from "../shell/format";

const COLOURS: Partial<Record<Schemas["RunState"], string>> = {
  preparing: "blue",
  running: "blue",
  pausing: "yellow",
  paused: "yellow",
  finished: "green",
  failed: "red",
};

export function StateBadge({ state }: { state: Schemas["RunState"] }) {
  return (
    <Badge variant="dot" color={COLOURS[state] ?? "gray"} flex="none" miw="max-content">
      {titled(state)}
    </Badge>
  );
}
