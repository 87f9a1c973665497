import { Box, Group, Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { counted, instant, timeSpan } from "../shell/format";
import { Section } from "../shell/layout";
import type { Chosen } from "./DeimosPage";

type Props = { report: Schemas["Validation"]; scenario: Schemas["ScenarioView"]; chosen: Chosen[] };

/** A bar for the scenario and for each time series, on one axis. Gaps are cut out of the bars. */
export function Timeline({ report, scenario, chosen }: Props) {
  const own = [scenario.definition.start, scenario.definition.end];
  const bars = [
    { key: "", label: "The scenario", colour: "var(--mantine-color-text)", period: own, gaps: [] },
    ...chosen.flatMap(({ name, dataset, colour }) => {
      const footprint = report.footprints[name];
      const period = footprint?.period ?? dataset.content?.period;
      return period ? [{ key: name, label: dataset.name, colour, period, gaps: footprint?.gaps ?? [] }] : [];
    }),
  ];
  const times = bars.flatMap(({ period }) => period.map(instant));
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const span = (period: string[]) => {
    const [from = 0, to = 0] = period.map((time) => (100 * (instant(time) - first)) / (last - first));
    return { pos: "absolute", h: "100%", left: `${from}%`, w: `max(2px, ${to - from}%)` } as const;
  };
  return (
    <Section title="In time" lead={bars.length === 1 && "No dataset here is a time series."}>
      {bars.map(({ key, label, colour, period, gaps }) => (
        <Stack key={key} gap={3}>
          <Group justify="space-between" wrap="nowrap" fz="xs">
            <Text inherit truncate>
              {label}
            </Text>
            <Text inherit c="dimmed" flex="none">
              {timeSpan(period[0]!, period[1]!)}
              {gaps.length > 0 && `, ${counted(gaps.length, "gap")}`}
            </Text>
          </Group>
          <Box pos="relative" h={14} bg="var(--mars-page)" style={{ overflow: "hidden" }}>
            <Box {...span(own)} bg="var(--mantine-color-default-border)" />
            <Box {...span(period)} h={8} top={3} bg={colour} />
            {gaps.map((gap) => (
              <Box key={gap[0]} {...span(gap)} bg="var(--mantine-color-default-border)" />
            ))}
          </Box>
        </Stack>
      ))}
    </Section>
  );
}
