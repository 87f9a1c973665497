import { Group, Progress, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { type ComponentType, lazy, Suspense } from "react";
import { useParams } from "react-router";
import { isScripted } from "../behaviour/pace";
import { useIsCoupled } from "../coupling/kernels";
import { useAll } from "../projects/project";
import { ProjectFrame } from "../projects/ProjectFrame";
import { PublishButton } from "../publishing/PublishButton";
import { useContents } from "../results/live";
import { counted, duration, figure } from "../shell/format";
import { LinkTabs, Page, To } from "../shell/layout";
import { Main } from "../shell/Main";
import { Loaded, Missing, Problem, Waiting } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { Activity } from "./Activity";
import { Controls } from "./Controls";
import { Details } from "./Details";
import { useRunLabel, useRunName } from "./RunList";
import { StartButton } from "./StartButton";
import { StateBadge } from "./StateBadge";
import { type Run, runOptions, useStream } from "./stream";

const Downloads = lazy(() => import("../results/Downloads"));
const TABS = new Map<string, { label: string; View: ComponentType<{ run: Run }> }>([
  ["", { label: "Dashboard", View: lazy(() => import("../results/Dashboard")) }],
  ["replay", { label: "3D view", View: lazy(() => import("../results/Replay")) }],
  ["search", { label: "Search", View: lazy(() => import("../results/Search")) }],
  ["behaviour", { label: "Behaviour", View: lazy(() => import("../behaviour/BehaviourTab")) }],
  ["coupling", { label: "Coupling", View: lazy(() => import("../coupling/CouplingTab")) }],
]);

export default function RunPage() {
  const query = useQuery(runOptions(useParams().id!));
  if (!query.data) return <Main>{<Loaded query={query}>{() => null}</Loaded>}</Main>;
  return (
    <ProjectFrame id={query.data.project_id}>
      <RunView run={query.data} lost={query.error} />
    </ProjectFrame>
  );
}

/** The codes of findings that are shown on every tab. */
const ALARMS = ["nan_field", "nan_indicator", "old_compilation", "start_only", "other_origin", "unsaved_state"];

function RunView({ run, lost }: { run: Run; lost: { message: string } | null }) {
  const output = useStream(run);
  const tab = useParams().tab ?? "";
  const others = useAll("plans").data?.filter((plan) => plan.id !== run.plan_id) ?? [];
  const View = TABS.get(tab)?.View;
  const applies: Record<string, boolean> = { behaviour: isScripted(run), coupling: useIsCoupled(run) };
  const labels = [
    ...[...TABS].filter(([path]) => applies[path] ?? true).map(([path, { label }]) => [path, label]),
    ["activity", "Usage and log"],
    ["details", "Details"],
  ];
  const tabs = labels.map(([path, label]) => ({ to: `/runs/${run.id}${path && "/"}${path}`, label, end: true }));
  const alarms = run.findings.filter(({ code }) => ALARMS.includes(code));
  const warnings = run.findings.length - alarms.length;
  return (
    <Page
      title={useRunName(run)}
      lead={useRunLabel(run)}
      badge={
        <Group role="status">
          <StateBadge state={run.state} />
        </Group>
      }
      actions={
        <>
          <Suspense>
            <Downloads run={run} />
          </Suspense>
          {run.state === "finished" && <PublishButton kind="run" id={run.id} />}
          <Controls run={run} />
        </>
      }
    >
      <Group gap="4px 16px" mt={-6}>
        <Progress
          flex="1 1 160px"
          size="sm"
          value={(100 * run.tick) / run.ticks}
          aria-label="Progress"
          transitionDuration={400}
        />
        <Text size="sm" c="dimmed">
          {standing(run)}
        </Text>
        {warnings > 0 && (
          <Verdict level="warning">
            <To to={`/runs/${run.id}/details`}>{counted(warnings, "finding")} on the data</To>
          </Verdict>
        )}
      </Group>
      {(output.broken || lost) && (
        <Verdict level="warning">{lost?.message ?? "The connection is lost, and is being tried again."}</Verdict>
      )}
      {(run.resources.ranks ?? 1) > 1 && <Notice run={run} />}
      {alarms.map(({ message }) => (
        <Verdict key={message} level="warning">
          {message}
        </Verdict>
      ))}
      <Problem error={run.failure} title="The run failed" />
      <Group className="ruled" justify="space-between" gap={0} mt={-8}>
        <LinkTabs label="Views of the run" tabs={tabs} />
        {others.length === 1 && (
          <StartButton plan={others[0]!} size="xs" variant="subtle" maw="100%">
            Start “{others[0]!.name}”
          </StartButton>
        )}
      </Group>
      <Suspense fallback={<Waiting />}>
        {View ? (
          <View run={run} />
        ) : tab === "activity" ? (
          <Activity run={run} output={output} />
        ) : tab === "details" ? (
          <Details run={run} />
        ) : (
          <Missing message="A run has no such view." />
        )}
      </Suspense>
    </Page>
  );
}

/** What the engine says if only one of its processes works. */
function Notice({ run }: { run: Run }) {
  const notice = useContents(run).data?.notice;
  return notice ? <Verdict level="note">{notice}</Verdict> : null;
}

function standing(run: Run): string {
  const { state, tick, ticks, seconds, seconds_left, waiting_reason } = run;
  if (state === "queued") return waiting_reason ?? "Waiting for a worker";
  if (state === "preparing" && run.forked_from) return `Bringing the model to tick ${figure(run.first_tick)}`;
  if (state === "preparing") return "Fitting the data to the scenario";
  if (state === "running" && tick === 0 && isScripted(run))
    return "Compiling, or waiting for a script to start the clock";
  if (state === "running" && tick === 0) return "Compiling the model and placing the agents";
  if (state === "finished" && run.forked_from)
    return `A fork from tick ${figure(run.first_tick)} to ${figure(tick)}, in ${duration(seconds)}`;
  if (state === "finished") return `${counted(tick, "tick")} in ${duration(seconds)}`;
  const left = state === "running" && seconds_left ? `, about ${duration(seconds_left)} left` : "";
  return `Tick ${figure(tick)} of ${figure(ticks)}${left}`;
}
