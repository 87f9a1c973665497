import { Card, Center, Group, Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import type { Schemas } from "../../api/client";
import { Waiting } from "../../shell/states";
import { type Picking, Plot } from "../Plot";

export type Panel = Schemas["Panel"];
export type Drawn = Schemas["Drawn"];

type Props = { title: string; note?: string; tall?: boolean; wide?: boolean; actions?: ReactNode; children: ReactNode };

export function PanelCard({ title, note, tall, wide, actions, children }: Props) {
  return (
    <Card
      component="section"
      aria-label={title}
      p="sm"
      pb={8}
      data-tall={tall || undefined}
      data-wide={wide || undefined}
    >
      <Group justify="space-between" align="start" wrap="nowrap" gap={4} mb={4}>
        <Stack gap={0} miw={0}>
          <Title order={2} size="h3" lineClamp={2}>
            {title}
          </Title>
          {note && (
            <Text size="xs" c="dimmed" lineClamp={2} title={note}>
              {note}
            </Text>
          )}
        </Stack>
        {actions}
      </Group>
      {children}
    </Card>
  );
}

/** One figure, or one for each run side by side. */
export function Figures({ drawn, onPick }: { drawn: Drawn | undefined; onPick?: Picking }) {
  if (!drawn) return <Waiting />;
  if (drawn.problem)
    return (
      <Center flex={1} p="sm">
        <Text size="sm" c="dimmed" ta="center" role="status">
          {drawn.problem}
        </Text>
      </Center>
    );
  return (
    <>
      {drawn.blank && (
        <Text size="xs" c="var(--mars-warning)" lineClamp={3} title={drawn.blank} role="status" flex="none">
          {drawn.blank}
        </Text>
      )}
      <Group flex={1} mih={0} gap={4} align="stretch" wrap="nowrap">
        {drawn.figures?.map(({ label, plotly }, at) => (
          <Stack key={at} flex={1} miw={0} gap={0}>
            {label && (
              <Text size="xs" fw={500} lineClamp={2} title={label}>
                {label}
              </Text>
            )}
            <Plot
              figure={plotly}
              label={label ? `${drawn.title}, ${label}` : drawn.title}
              note={drawn.note}
              height="100%"
              onPick={onPick}
            />
          </Stack>
        ))}
      </Group>
    </>
  );
}
