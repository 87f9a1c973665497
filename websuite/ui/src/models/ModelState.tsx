import { Group, Loader, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { Verdict } from "../shell/Verdict";

export function ModelState({ model }: { model: Schemas["ModelView"] }) {
  if (model.state === "ready") return <Verdict level="good">Ready</Verdict>;
  if (model.state === "failed") return <Verdict level="error">Has errors</Verdict>;
  return (
    <Group gap={8} wrap="nowrap">
      <Loader size={14} />
      <Text size="sm">Being checked</Text>
    </Group>
  );
}
