import { Alert, Anchor, Button, Grid, Group, Menu, Progress, Stack, Text, Title } from "@mantine/core";
import { Link, useParams } from "react-router";
import { api, type Schemas } from "../api/client";
import { Charts } from "../results/Charts";
import { useLive } from "../results/live";
import { RunMap } from "../results/RunMap";
import { Loaded, Problem } from "../shell/states";
import { StartButton } from "./StartButton";
import { StateBadge } from "./StateBadge";

type Run = Schemas["RunView"];

export default function RunPage() {
  const params = { path: { id: useParams().id! } };
  const run = api.useQuery(
    "get",
    "/api/v1/runs/{id}",
    { params },
    { refetchInterval: ({ state }) => (state.data?.ended_at ? false : 500) },
  );
  return <Loaded query={run}>{(data) => <RunView key={data.id} run={data} />}</Loaded>;
}

function RunView({ run }: { run: Run }) {
  const params = { path: { id: run.id } };
  const inProject = { params: { path: { project_id: run.project_id } } };
  const project = api.useQuery("get", "/api/v1/projects/{project_id}", inProject).data;
  const plans = api.useQuery("get", "/api/v1/projects/{project_id}/plans", inProject).data?.items ?? [];
  const contents = useLive(run, api.queryOptions("get", "/api/v1/runs/{id}/results", { params })).data;
  const cancel = api.useMutation("post", "/api/v1/runs/{id}/cancel");
  return (
    <Stack gap="sm">
      <Group justify="space-between" align="end">
        <div>
          <Anchor component={Link} to={`/projects/${run.project_id}`} size="sm">
            {project?.name ?? "Project"}
          </Anchor>
          <Group>
            <Title>
              {plans.find((plan) => plan.id === run.plan_id)?.name} · run {run.number}
            </Title>
            <StateBadge state={run.state} />
          </Group>
        </div>
        <Group gap="xs">
          {plans
            .filter((plan) => plan.id !== run.plan_id)
            .slice(0, 1)
            .map((plan) => (
              <StartButton key={plan.id} planId={plan.id}>
                Start “{plan.name}”
              </StartButton>
            ))}
          {!run.ended_at && (
            <Button variant="default" onClick={() => cancel.mutate({ params })}>
              Cancel
            </Button>
          )}
          <Downloads runId={run.id} contents={contents} />
        </Group>
      </Group>
      <Group>
        <Progress flex={1} value={(100 * run.tick) / run.ticks} aria-label="Progress" transitionDuration={400} />
        <Text size="sm">
          Tick {run.tick.toLocaleString()} of {run.ticks.toLocaleString()}
        </Text>
      </Group>
      <Problem error={run.failure} title="The run failed" />
      {contents ? (
        <Grid>
          <Grid.Col span={{ base: 12, md: 4 }}>
            <RunMap runId={run.id} contents={contents} />
          </Grid.Col>
          <Grid.Col span={{ base: 12, md: 8 }}>
            <Charts run={run} />
          </Grid.Col>
        </Grid>
      ) : (
        !run.ended_at && <Text>Results appear here once the data and the model are compiled.</Text>
      )}
      {run.findings.map((finding) => (
        <Alert key={finding.dataset + finding.message} color="yellow" role="note" p="xs">
          {finding.dataset}: {finding.message}
        </Alert>
      ))}
    </Stack>
  );
}

function Downloads({ runId, contents }: { runId: string; contents: Schemas["Contents"] | undefined }) {
  return (
    <Menu>
      <Menu.Target>
        <Button disabled={!contents}>Download CSV</Button>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Item component="a" href={`/api/v1/runs/${runId}/indicators.csv`} download>
          Indicators
        </Menu.Item>
        {contents?.layers.map(({ name, ticks }) => (
          <Menu.Item
            key={name}
            component="a"
            disabled={!ticks.length}
            href={`/api/v1/runs/${runId}/layers/${encodeURIComponent(name)}.csv`}
            download
          >
            {name}, latest stored tick
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  );
}
