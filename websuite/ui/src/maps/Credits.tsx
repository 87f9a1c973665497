import { Text } from "@mantine/core";

type Props = { credits: string[]; problems: string[]; inset?: boolean };

/** The line under a map: whose tiles and data it shows, and which of them it could not get. */
export function Credits({ credits, problems, inset }: Props) {
  if (!credits.length && !problems.length) return null;
  return (
    <Text fz={11} lh={1.35} c="dimmed" px={inset ? "sm" : 0} py={3} flex="none" style={{ overflowWrap: "anywhere" }}>
      {problems.length > 0 && (
        <Text span inherit c="var(--mars-warning)" role="status">
          {problems.join(" ")}{" "}
        </Text>
      )}
      {credits.join(" · ")}
    </Text>
  );
}
