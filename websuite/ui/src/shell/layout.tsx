/** The parts that every page is made of. */
import { Anchor, Card, Group, Stack, Table, Text, Title, VisuallyHidden } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import type { ReactNode } from "react";
import { Link, NavLink } from "react-router";

type Heading = { title: string; lead?: ReactNode; actions?: ReactNode; children?: ReactNode };

export function Page({ title, lead, actions, badge, children }: Heading & { badge?: ReactNode }) {
  useDocumentTitle(`${title} · MARS`);
  return (
    <Stack>
      <Group justify="space-between" align="start" gap="sm">
        <Stack gap={2} flex="1 1 360px" miw={0}>
          <Group gap="sm">
            <Title>{title}</Title>
            {badge}
          </Group>
          {lead && (
            <Text size="sm" c="dimmed" maw={820}>
              {lead}
            </Text>
          )}
        </Stack>
        {actions && <Group gap="xs">{actions}</Group>}
      </Group>
      {children}
    </Stack>
  );
}

export function Section({ title, lead, actions, children }: Heading) {
  return (
    <Card component="section" aria-label={title}>
      <Stack gap="sm">
        <Group justify="space-between" align="start" gap="xs">
          <Stack gap={0} flex="1 1 140px" miw={0}>
            <Title order={2}>{title}</Title>
            {lead && (
              <Text size="sm" c="dimmed">
                {lead}
              </Text>
            )}
          </Stack>
          {actions && <Group gap="xs">{actions}</Group>}
        </Group>
        {children}
      </Stack>
    </Card>
  );
}

export type Tab = { to: string; label: ReactNode; end?: boolean };

/** Tabs that are links, so that each has its own address. */
export function LinkTabs({ label, tabs, ruled }: { label: string; tabs: Tab[]; ruled?: boolean }) {
  return (
    <nav aria-label={label} className={ruled ? "tabs ruled" : "tabs"}>
      {tabs.map(({ to, label, end }) => (
        <NavLink key={to} to={to} end={end}>
          {label}
        </NavLink>
      ))}
    </nav>
  );
}

export function To({ to, children }: { to: string; children: ReactNode }) {
  return (
    <Anchor component={Link} to={to} inherit fw={500}>
      {children}
    </Anchor>
  );
}

/** A table that scrolls sideways where it must. A heading of "" marks the column of actions. */
export function Rows({ head, rows }: { head: string[]; rows: { key: string | number; cells: ReactNode[] }[] }) {
  return (
    <div style={{ overflowX: "auto", position: "relative" }} tabIndex={0}>
      <Table>
        <Table.Thead>
          <Table.Tr>
            {head.map((title, column) => (
              <Table.Th key={column}>{title || <VisuallyHidden>Actions</VisuallyHidden>}</Table.Th>
            ))}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {rows.map(({ key, cells }) => (
            <Table.Tr key={key}>
              {cells.map((cell, column) => (
                <Table.Td key={column} maw={480}>
                  {head[column] ? (
                    cell
                  ) : (
                    <Group gap={4} justify="end" wrap="nowrap">
                      {cell}
                    </Group>
                  )}
                </Table.Td>
              ))}
            </Table.Tr>
          ))}
        </Table.Tbody>
      </Table>
    </div>
  );
}

/** Named figures in a row. Those without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }) {
  return (
    <Group component="dl" m={0} align="start" style={{ gap: "8px 32px" }}>
      {Object.entries(facts)
        .filter(([, value]) => value !== null && value !== undefined && value !== "")
        .map(([name, value]) => (
          <div key={name} style={{ minWidth: 0 }}>
            <Text component="dt" size="xs" c="dimmed">
              {name}
            </Text>
            <Text component="dd" size="sm" fw={500}>
              {value}
            </Text>
          </div>
        ))}
    </Group>
  );
}
