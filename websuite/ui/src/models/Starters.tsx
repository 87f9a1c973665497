/** What a new model can start from: a blank one, one that is shared in the catalogue, or an example. */
import { Card, SimpleGrid, Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, type Schemas } from "../api/client";
import { isOnlyAutomaton } from "../automata/translation";
import { useProject } from "../projects/project";
import { To } from "../shell/layout";
import { Loaded } from "../shell/states";
import { SharedModels } from "./sharing";

const NEWEST_SHARED = 5;

export function Starters() {
  const { id, canCode } = useProject();
  const shared = api.useQuery("get", "/api/v1/models", { params: { query: { limit: NEWEST_SHARED } } }).data;
  return (
    <>
      <Shelf title="Start from a blank model">
        <Loaded query={api.useQuery("get", "/api/v1/blank-models")}>
          {(blanks) => <Choices kind="blank" among={blanks.filter(({ files }) => canCode || isOnlyAutomaton(files))} />}
        </Loaded>
      </Shelf>
      {!!shared?.total && (
        <Shelf title="Use a model from the catalogue">
          <SharedModels models={shared.items} projectId={id} />
          {shared.total > NEWEST_SHARED && (
            <Text size="sm">
              <To to="/catalogue/models">Search all {shared.total} in the catalogue</To>
            </Text>
          )}
        </Shelf>
      )}
      <Shelf title="Start from an example">
        <Loaded query={api.useQuery("get", "/api/v1/example-models", {}, { staleTime: "static" })}>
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
