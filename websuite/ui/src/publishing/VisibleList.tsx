import { List, Paper, Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";

/** All that a page shows to its visitors. */
export function VisibleList({ title, parts }: { title: string; parts: Schemas["VisiblePart"][] }) {
  return (
    <Paper component="section" aria-label={title} withBorder p="sm" bg="var(--mars-page)">
      <Stack gap={6} style={{ overflowWrap: "anywhere" }}>
        <Text size="sm" fw={600}>
          {title}
        </Text>
        {parts.map(({ what, items = [] }, at) => (
          <div key={at}>
            <Text size="sm">{what}</Text>
            {items.length > 0 && (
              <List size="xs" c="dimmed">
                {items.map((item, place) => (
                  <List.Item key={place}>{item}</List.Item>
                ))}
              </List>
            )}
          </div>
        ))}
      </Stack>
    </Paper>
  );
}
