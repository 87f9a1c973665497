/** What a new model can start from: a blank one, or an example. */
import { Card, SimpleGrid, Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, type Schemas } from "../api/client";
import { isOnlyAutomaton } from "../automata/translation";
import { useProject } from "../projects/project";
import { Loaded } from "../shell/states";

export function Starters() {
  const { canCode } = useProject();
  return (
    <>
      <Shelf title="Start from a blank model">
        <Loaded query={api.useQuery("get", "/api/v1/blank-models")}>
          {(blanks) => <Choices kind="blank" among={blanks.filter(({ files }) => canCode || isOnlyAutomaton(files))} />}
        </Loaded>
      </Shelf>
      <Shelf title="Start from an example">
        <Loaded query={api.useQuery("get", "/api/v1/example-models")}>
          {(examples) => <Choices kind="example" among={examples} />}
        </Loaded>
      </Shelf>
    </>
  );
}

function Shelf({ title, children }: { title: string; children: ReactNode }) {
  return (
    <Stack component="section" aria-label={title} gap="xs" mt="sm">
      <Title order={2}>{title}</Title>
      {children}
    </Stack>
  );
}

function Choices({ kind, among }: { kind: "blank" | "example"; among: Schemas["Example"][] }) {
  const { home } = useProject();
  return (
    <SimpleGrid cols={{ base: 1, xs: 2, md: 4 }}>
      {among.map(({ name, title, description }) => (
        <Card key={name} className="choice" component={Link} to={`${home}/models/new?${kind}=${name}`}>
          <Text fw={600}>{title}</Text>
          <Text size="sm" c="dimmed">
            {description}
          </Text>
        </Card>
      ))}
    </SimpleGrid>
  );
}
