import { Text } from "@mantine/core";
import { counted } from "../shell/format";
import { Verdict } from "../shell/Verdict";
import { type Check, openChoices } from "./check";

export function Completeness({
  check,
  error,
  busy,
}: {
  check?: Check;
  error?: { message: string } | null;
  busy: boolean;
}) {
  if (error) return <Verdict level="error">{error.message}</Verdict>;
  if (!check || busy) {
    return (
      <Text size="sm" c="dimmed">
        {busy ? "Checking…" : "Its model is not ready"}
      </Text>
    );
  }
  const open = check.problems.filter(({ severity }) => severity === "error").length;
  const choices = openChoices(check).length;
  if (check.ok && choices) return <Verdict level="warning">{counted(choices, "choice")} to make</Verdict>;
  return check.ok ? (
    <Verdict level="good">Ready to run</Verdict>
  ) : (
    <Verdict level="error">{counted(open, "thing")} to settle</Verdict>
  );
}
