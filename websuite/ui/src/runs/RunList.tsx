import { Group, Progress, Text } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { api, byId, http } from "../api/client";
import { useAll, useProject } from "../projects/project";
import { DeleteButton } from "../shell/dialogs";
import { duration, moment } from "../shell/format";
import { Rows, Section, To } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";
import { plain } from "../shell/wording";
import { StateBadge } from "./StateBadge";
import type { Run } from "./stream";

/** The newest first. Asked again often while one is going, and now and then for those that others start. */
export function useRuns(query: { plan_id?: string; offset?: number; limit: number }) {
  const params = { path: { project_id: useProject().id }, query };
  return api.useQuery(
    "get",
    "/api/v1/projects/{project_id}/runs",
    { params },
    {
      placeholderData: keepPreviousData,
      refetchInterval: ({ state }) =>
        state.data?.items.some((run) => !run.ended_at && run.state !== "paused") ? 1500 : 15_000,
    },
  );
}

export function useRunName(run: Run): string {
  return `${useAll("plans").data?.find(({ id }) => id === run.plan_id)?.name ?? "Plan"} · run ${run.number}`;
}

/** What sets a run apart from the newest runs of its plan. It is empty for a run that is older than those. */
export function useRunLabel(run: Run): string {
  const params = { path: { project_id: run.project_id }, query: { plan_id: run.plan_id, limit: 100 } };
  const peers = api.useQuery("get", "/api/v1/projects/{project_id}/runs", { params }).data?.items;
  return peers?.find(({ id }) => id === run.id)?.label ?? "";
}

/** What sets a run of a list apart from the others in it. */
export function RunLabel({ run }: { run: Run }) {
  return (
    run.label && (
      <Text size="xs" miw={150} lineClamp={3} title={run.differences.join("\n")} style={{ overflowWrap: "break-word" }}>
        {run.label}
      </Text>
    )
  );
}

export function RunName({ run }: { run: Run }) {
  return (
    <div style={{ minWidth: 0 }}>
      <To to={`/runs/${run.id}`}>{useRunName(run)}</To>
      <RunLabel run={run} />
    </div>
  );
}

export function RunList({ planId }: { planId?: string }) {
  const { isOwner } = useProject();
  const runs = useRuns({ ...usePaging(), plan_id: planId });
  const row = (run: Run) => ({
    key: run.id,
    cells: [
      <>
        {planId ? <To to={`/runs/${run.id}`}>Run {run.number}</To> : <RunName run={run} />}
        {planId && <RunLabel run={run} />}
        <Text size="xs" c="dimmed" lineClamp={2}>
          {run.waiting_reason ??
            (run.failure && plain(run.failure.message)) ??
            (run.forked_from ? "A fork" : run.replicate_group ? "A replicate" : run.trial && "Stops early")}
        </Text>
      </>,
      <StateBadge state={run.state} />,
      <Group gap="xs" wrap="nowrap" style={{ whiteSpace: "nowrap" }}>
        <Progress w={70} size="sm" value={(100 * run.tick) / run.ticks} aria-label={`Progress of run ${run.number}`} />
        {`${Math.floor((100 * run.tick) / run.ticks)} %`}
      </Group>,
      run.seed,
      moment(run.created_at),
      run.seconds ? duration(run.seconds) : "",
      isOwner && run.ended_at && (
        <DeleteButton
          what={`run ${run.number}`}
          consequence="Its results and its log are deleted. This cannot be undone."
          remove={() => http.DELETE("/api/v1/runs/{id}", byId(run.id))}
        />
      ),
    ],
  });
  return (
    <Section title="Runs">
      <Loaded query={runs}>
        {({ items, total }) =>
          total ? (
            <>
              <Rows head={["Run", "State", "Progress", "Seed", "Started", "Took", ""]} rows={items.map(row)} />
              <Pager total={total} />
            </>
          ) : (
            <Text size="sm" c="dimmed">
              None to show. A run's results appear while it is going.
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}
