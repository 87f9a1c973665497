/** The shipped examples, each with a picture, a sentence, and buttons that copy it and run its small case. */
import { Button, Card, Group, Image, SimpleGrid, Stack, Text, Title } from "@mantine/core";
import { IconPlayerPlay } from "@tabler/icons-react";
import { useEffect, useRef } from "react";
import { useNavigate } from "react-router";
import { useRole } from "../accounts/user";
import { answer, api, byId, http, inProject, type Schemas } from "../api/client";
import { useChange } from "../shell/dialogs";
import { Loaded, Problem } from "../shell/states";

const CHECK_POLL_MS = 500;

function copyOf(example: string) {
  return answer(http.POST("/api/v1/projects/from-example", { body: { example } }));
}

async function firstPlan(projectId: string) {
  return (await answer(http.GET("/api/v1/projects/{project_id}/plans", inProject(projectId)))).items[0];
}

/** Starts the example's first plan in the user's own copy, which is made if there is none. */
async function run(example: string) {
  const { items } = await answer(http.GET("/api/v1/projects", { params: { query: { limit: 1000 } } }));
  const own = items.findLast((project) => project.example === example && project.right === "own");
  const plan = (own && (await firstPlan(own.id))) ?? (await firstPlan((await copyOf(example)).id))!;
  const { model_id } = await answer(http.GET("/api/v1/simconfigs/{id}", byId(plan.simconfig_id)));
  while ((await answer(http.GET("/api/v1/models/{id}", byId(model_id)))).state === "checking")
    await new Promise((resolve) => setTimeout(resolve, CHECK_POLL_MS));
  return answer(http.POST("/api/v1/plans/{id}/runs", byId(plan.id)));
}

/** As `navigate`, but it leaves alone a user who has gone to another page meanwhile. */
function useGoOn() {
  const navigate = useNavigate();
  const here = useRef(true);
  useEffect(() => {
    here.current = true;
    return () => void (here.current = false);
  }, []);
  return (to: string) => here.current && navigate(to);
}

function ExampleCard({ example: { name, title, description, picture } }: { example: Schemas["Example"] }) {
  const goOn = useGoOn();
  const canRun = useRole("modeler", "model_developer");
  const copy = useChange(
    () => copyOf(name),
    ({ id }) => goOn(`/projects/${id}`),
  );
  const start = useChange(
    () => run(name),
    ({ id }) => goOn(`/runs/${id}`),
  );
  return (
    <Card component="article" aria-label={title}>
      {picture && (
        <Card.Section mb="sm">
          <Image src={picture} alt="" h={160} />
        </Card.Section>
      )}
      <Title order={3} size="h5" lineClamp={2}>
        {title}
      </Title>
      <Text size="sm" c="dimmed" mt={4} mb="md">
        {description}
      </Text>
      <Stack gap="xs" mt="auto">
        <Problem error={copy.error ?? start.error} />
        {start.isPending && (
          <Text size="xs" c="dimmed" role="status">
            The first run waits until the model is compiled.
          </Text>
        )}
        <Group gap="xs">
          {canRun && (
            <Button
              size="xs"
              variant="light"
              aria-label={`Run ${title}`}
              leftSection={<IconPlayerPlay size={16} />}
              loading={start.isPending}
              disabled={copy.isPending}
              onClick={() => start.mutate()}
            >
              Run
            </Button>
          )}
          <Button
            size="xs"
            variant="default"
            aria-label={`Make a copy of ${title}`}
            loading={copy.isPending}
            disabled={start.isPending}
            onClick={() => copy.mutate()}
          >
            Make a copy
          </Button>
        </Group>
      </Stack>
    </Card>
  );
}

export function Gallery() {
  return (
    <Stack component="section" aria-label="Examples" gap="sm" mt="sm">
      <div>
        <Title order={2}>Examples</Title>
        <Text size="sm" c="dimmed">
          A copy is a project of your own, with the model, generated data and plans. Run uses your copy, or makes one.
        </Text>
      </div>
      <Loaded query={api.useQuery("get", "/api/v1/example-models", {}, { staleTime: "static" })}>
        {(examples) => (
          <SimpleGrid cols={{ base: 1, xs: 2, sm: 3, md: 4 }}>
            {examples.map((example) => (
              <ExampleCard key={example.name} example={example} />
            ))}
          </SimpleGrid>
        )}
      </Loaded>
    </Stack>
  );
}
