import { Group, Text } from "@mantine/core";
import { IconAlertCircle, IconAlertTriangle, IconCircleCheck, IconInfoCircle } from "@tabler/icons-react";
import { Children, type ReactNode } from "react";
import { plain } from "./wording";

const LOOKS = {
  good: [IconCircleCheck, "var(--mars-good)", "Good"],
  note: [IconInfoCircle, "var(--mantine-color-dimmed)", "Note"],
  warning: [IconAlertTriangle, "var(--mars-warning)", "Warning"],
  error: [IconAlertCircle, "var(--mantine-color-error)", "Error"],
} as const;

export type Level = keyof typeof LOOKS;

export function VerdictIcon({ level }: { level: Level }) {
  const [Icon, colour, name] = LOOKS[level];
  return <Icon size={18} color={colour} role="img" aria-label={name} style={{ flex: "none", marginTop: 1 }} />;
}

/** A line that says how something stands, by shape as well as by colour. Its text may be the server's. */
export function Verdict({ level, children }: { level: Level; children: ReactNode }) {
  return (
    <Group gap={6} wrap="nowrap" align="start">
      <VerdictIcon level={level} />
      <Text size="sm" component="div">
        {Children.map(children, (child) => (typeof child === "string" ? plain(child) : child))}
      </Text>
    </Group>
  );
}
