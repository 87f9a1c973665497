/** The example projects, each with a picture, a sentence and a button that runs its small case. */
import { Button, Card, Group, Image, SimpleGrid, Text, Title } from "@mantine/core";
import { Link } from "react-router";
import { api, inProject, type Schemas } from "../api/client";
import { StartButton } from "../runs/StartButton";
import { ProjectContext, useOpening, useProject } from "./project";

function ExampleCard({ example }: { example?: Schemas["Example"] }) {
  const { id, name, description, home } = useProject();
  const plans = api.useQuery("get", "/api/v1/projects/{project_id}/plans", inProject(id), {
    refetchInterval: ({ state }) => (state.data?.total ? false : 2000), // the demo loads examples one by one
  });
  const plan = plans.data?.items[0];
  return (
    <Card component="article" aria-label={name}>
      {example?.picture && (
        <Card.Section mb="sm">
          <Image src={example.picture} alt="" h={160} />
        </Card.Section>
      )}
      <Title order={3} size="h5" lineClamp={2}>
        {name}
      </Title>
      <Text size="sm" c="dimmed" mt={4} mb="md">
        {example?.description ?? description}
      </Text>
      <Group gap="xs" mt="auto">
        {plan && (
          <StartButton plan={plan} size="xs" variant="light" aria-label={`Run ${name}`}>
            Run
          </StartButton>
        )}
        <Button component={Link} to={home} size="xs" variant="default" aria-label={`Open ${name}`}>
          Open
        </Button>
        {plans.isSuccess && !plan && (
          <Text size="xs" c="dimmed">
            No plan yet. The demo loads them in turn.
          </Text>
        )}
      </Group>
    </Card>
  );
}

export function Gallery({ projects }: { projects: Schemas["ProjectView"][] }) {
  const examples = api.useQuery("get", "/api/v1/example-models", {}, { enabled: projects.length > 0 });
  const opened = useOpening();
  if (!projects.length) return null;
  return (
    <section aria-label="Examples">
      <Title order={2} mb="sm">
        Examples
      </Title>
      <SimpleGrid cols={{ base: 1, xs: 2, sm: 3, md: 4 }}>
        {projects.map((project) => (
          <ProjectContext key={project.id} value={opened(project)}>
            <ExampleCard example={examples.data?.find(({ name }) => name === project.example)} />
          </ProjectContext>
        ))}
      </SimpleGrid>
    </section>
  );
}
