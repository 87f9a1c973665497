/** How every view shows that it is waiting, or has failed. */
import { Alert, Center, Code, Loader, Text } from "@mantine/core";
import type { ReactNode } from "react";

type Fault = { message: string; trace?: string };

export function Waiting() {
  return (
    <Center p="xl">
      <Loader size="sm" role="status" aria-label="Loading" />
    </Center>
  );
}

export function Problem({ error, title }: { error: Fault | null | undefined; title?: string }) {
  if (!error) return null;
  return (
    <Alert color="red" title={title}>
      <Text size="sm" style={{ whiteSpace: "pre-wrap" }}>
        {error.message}
      </Text>
      {error.trace && (
        <Code block mt="xs">
          {error.trace}
        </Code>
      )}
    </Alert>
  );
}

export function Loaded<T>({
  query,
  children,
}: {
  query: { data: T | undefined; error: Fault | null };
  children: (data: T) => ReactNode;
}) {
  if (query.data !== undefined) return children(query.data);
  return query.error ? <Problem error={query.error} /> : <Waiting />;
}
