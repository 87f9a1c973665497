import { Button, Group, Progress, Text } from "@mantine/core";
import { type ComponentType, lazy, Suspense } from "react";
import { useParams } from "react-router";
import { api, byId, type Schemas } from "../api/client";
import { useAll } from "../projects/project";
import { ProjectFrame } from "../projects/ProjectFrame";
import { LinkTabs, Page } from "../shell/layout";
import { Main } from "../shell/Main";
import { Loaded, Missing, Problem, Waiting } from "../shell/states";
import { StartButton } from "./StartButton";
import { StateBadge } from "./StateBadge";

type Run = Schemas["RunView"];

const Downloads = lazy(() => import("./Present").then((it) => ({ default: it.Downloads })));
const TABS = new Map<string, { label: string; View: ComponentType<{ run: Run }> }>([
  ["", { label: "Dashboard", View: lazy(() => import("./Present")) }],
]);

export default function RunPage() {
  const query = api.useQuery("get", "/api/v1/runs/{id}", byId(useParams().id!), {
    refetchInterval: ({ state }) => (state.data?.ended_at || state.error ? false : 500),
  });
  if (!query.data) return <Main>{<Loaded query={query}>{() => null}</Loaded>}</Main>;
  return (
    <ProjectFrame id={query.data.project_id}>
      <RunView run={query.data} />
    </ProjectFrame>
  );
}

function RunView({ run }: { run: Run }) {
  const plans = useAll("plans").data ?? [];
  const other = plans.find((plan) => plan.id !== run.plan_id);
  const cancel = api.useMutation("post", "/api/v1/runs/{id}/cancel");
  const View = TABS.get(useParams().tab ?? "")?.View;
  const tabs = [...TABS].map(([path, { label }]) => ({ to: `/runs/${run.id}${path && "/"}${path}`, label, end: true }));
  return (
    <Page
      title={`${plans.find((plan) => plan.id === run.plan_id)?.name ?? "Plan"} · run ${run.number}`}
      badge={<StateBadge state={run.state} />}
      actions={
        <>
          {other && <StartButton planId={other.id}>Start “{other.name}”</StartButton>}
          {!run.ended_at && (
            <Button variant="default" onClick={() => cancel.mutate(byId(run.id))}>
              Cancel
            </Button>
          )}
          <Suspense>
            <Downloads run={run} />
          </Suspense>
        </>
      }
    >
      <Group>
        <Progress flex={1} value={(100 * run.tick) / run.ticks} aria-label="Progress" transitionDuration={400} />
        <Text size="sm">
          Tick {run.tick.toLocaleString()} of {run.ticks.toLocaleString()}
        </Text>
      </Group>
      <Problem error={run.failure} title="The run failed" />
      <LinkTabs label="Views of the run" tabs={tabs} ruled />
      <Suspense fallback={<Waiting />}>
        {View ? <View run={run} /> : <Missing message="A run has no such view." />}
      </Suspense>
    </Page>
  );
}
