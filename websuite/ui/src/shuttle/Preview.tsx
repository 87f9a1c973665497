/** The first agents or links that a layer starts with. */
import { Stack, Text } from "@mantine/core";
import { cell, counted, figure } from "../shell/format";
import { Rows } from "../shell/layout";
import type { Check } from "./check";

export function Preview({ check, layer }: { check?: Check; layer: string }) {
  const [agents, links] = [check?.layers[layer], check?.links[layer]];
  const preview = links ?? (agents?.rows.length ? agents : undefined);
  if (!preview) return null;
  const { count, checked, rows } = preview;
  const head = Object.keys(rows[0] ?? {});
  return (
    <Stack gap={0} role="group" aria-label="Preview">
      {count !== null && (
        <Text size="sm" fw={600}>
          Preview of {counted(count, links ? "link" : "agent")}
          {typeof links?.mean_degree === "number" && `, with a mean degree of ${figure(links.mean_degree)}`}
        </Text>
      )}
      {rows.length > 0 && (
        <Rows
          head={head}
          rows={rows.slice(0, 5).map((row, key) => ({ key, cells: head.map((name) => cell(row[name])) }))}
        />
      )}
      {(count === null || checked < count) && (
        <Text size="xs" c="dimmed">
          {checked
            ? `The first ${figure(checked)} were checked. A run checks them all.`
            : "Among so many agents, these links are found only when a run starts."}
        </Text>
      )}
    </Stack>
  );
}
