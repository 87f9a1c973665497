/** How every view shows that it is waiting, is empty, or has failed. */
import { Alert, Button, Card, Center, Code, Group, Loader, Stack, Text } from "@mantine/core";
import { IconAlertCircle } from "@tabler/icons-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { AddYourself } from "../admin/AddYourself";
import { type Uses, UsesList } from "./UsesList";
import { plain } from "./wording";

type Fault = { message: string; trace?: string; status?: number; uses?: Uses | null; projectId?: string | null };

export function Waiting({ children }: { children?: ReactNode }) {
  return (
    <Center p="xl" role="status">
      <Group gap="sm" wrap="nowrap">
        <Loader size="sm" />
        <Text size="sm" c="dimmed">
          {children ?? "Loading…"}
        </Text>
      </Group>
    </Center>
  );
}

export function Empty({ title, children, action }: { title: string; children?: ReactNode; action?: ReactNode }) {
  return (
    <Card p="xl" style={{ borderStyle: "dashed" }}>
      <Stack align="center" gap={6} ta="center">
        <Text fw={600}>{title}</Text>
        <Text size="sm" c="dimmed" maw={520}>
          {children}
        </Text>
        {action && <Group mt="xs">{action}</Group>}
      </Stack>
    </Card>
  );
}

export function Problem(props: { error: Fault | null | undefined; title?: string; children?: ReactNode }) {
  const { error, title } = props;
  if (!error) return null;
  const children = error.projectId ? <AddYourself projectId={error.projectId} /> : props.children;
  return (
    <Alert color="red" title={title} icon={<IconAlertCircle />}>
      <Text size="sm" style={{ whiteSpace: "pre-wrap" }}>
        {plain(error.message)}
      </Text>
      {error.uses && <UsesList uses={error.uses} />}
      {error.trace && (
        <Code block mt="xs" style={{ whiteSpace: "pre-wrap" }}>
          {error.trace}
        </Code>
      )}
      {children && <Group mt="xs">{children}</Group>}
    </Alert>
  );
}

export function Missing({ message }: { message: string }) {
  const home = (
    <Button component={Link} to="/" variant="default">
      Go to your projects
    </Button>
  );
  return (
    <Empty title={message} action={home}>
      It may have been deleted, or not be shared with you. Check the address, or ask whoever sent it.
    </Empty>
  );
}

type Query<T> = { data: T | undefined; error: Fault | null; refetch?: () => unknown };

export function Loaded<T>({ query, children }: { query: Query<T>; children: (data: T) => ReactNode }) {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Waiting />;
  if (query.error.status === 404) return <Missing message={query.error.message} />;
  return (
    <Problem error={query.error}>
      {query.refetch && (
        <Button size="xs" variant="default" onClick={() => void query.refetch?.()}>
          Try again
        </Button>
      )}
    </Problem>
  );
}

/** Several queries as one, which has data once all have. */
export function together<T extends Record<string, unknown>>(parts: { [K in keyof T]: Query<T[K]> }): Query<T> {
  const all = Object.entries<Query<unknown>>(parts);
  const whole = all.every(([, query]) => query.data !== undefined);
  return {
    data: whole ? (Object.fromEntries(all.map(([name, query]) => [name, query.data])) as T) : undefined,
    error: all.find(([, query]) => query.error)?.[1].error ?? null,
    refetch: () => all.forEach(([, query]) => query.refetch?.()),
  };
}
