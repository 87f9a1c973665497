import { Anchor, Card, Group, Stack, Table, Text, Title } from "@mantine/core";
import { Link, useParams } from "react-router";
import { api } from "../api/client";
import { StartButton } from "../runs/StartButton";
import { StateBadge } from "../runs/StateBadge";
import { Loaded } from "../shell/states";

export default function ProjectPage() {
  const params = { path: { project_id: useParams().project! } };
  const project = api.useQuery("get", "/api/v1/projects/{project_id}", { params });
  const plans = api.useQuery("get", "/api/v1/projects/{project_id}/plans", { params }).data?.items ?? [];
  const runs = api.useQuery("get", "/api/v1/projects/{project_id}/runs", { params }, { refetchInterval: 2000 });
  return (
    <Loaded query={project}>
      {({ name, description }) => (
        <Stack>
          <Title>{name}</Title>
          <Text>{description}</Text>
          {plans.map((plan) => (
            <Card key={plan.id}>
              <Group justify="space-between">
                <Title order={2}>{plan.name}</Title>
                <StartButton planId={plan.id}>Start a run</StartButton>
              </Group>
              <Table>
                <Table.Tbody>
                  {runs.data?.items
                    .filter((run) => run.plan_id === plan.id)
                    .map((run) => (
                      <Table.Tr key={run.id}>
                        <Table.Td>
                          <Anchor component={Link} to={`/runs/${run.id}`}>
                            Run {run.number}
                          </Anchor>
                        </Table.Td>
                        <Table.Td>
                          <StateBadge state={run.state} />
                        </Table.Td>
                        <Table.Td>{new Date(run.created_at).toLocaleString()}</Table.Td>
                      </Table.Tr>
                    ))}
                </Table.Tbody>
              </Table>
            </Card>
          ))}
        </Stack>
      )}
    </Loaded>
  );
}
