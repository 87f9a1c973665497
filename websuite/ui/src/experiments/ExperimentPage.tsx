import { Code, Group, Progress, Text } from "@mantine/core";
import { useParams } from "react-router";
import { api, byId } from "../api/client";
import { useAll, useProject } from "../projects/project";
import { ChartSubject } from "../results/ChartDownload";
import { StateBadge } from "../runs/StateBadge";
import { counted, duration } from "../shell/format";
import { Page, Section, To } from "../shell/layout";
import { Empty, Loaded, Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { AnswerFigures, AnswerTable, Failures, VariantList } from "./Answer";
import { type Experiment, isGoing, type Row, share, type Table, useFollowing } from "./experiment";
import { AddReplicates, ExperimentControls } from "./ExperimentControls";
import { Replicates } from "./Replicates";

const REPLICATES_FOR_AN_ESTIMATE = 4; // that are added to a single pair, which allows none

export default function ExperimentPage() {
  const query = api.useQuery("get", "/api/v1/experiments/{id}", byId(useParams().id!), {
    refetchInterval: ({ state: { data } }) => (data && (isGoing(data) || data.engines) ? 1500 : 15_000),
  });
  return <Loaded query={query}>{(experiment) => <View experiment={experiment} lost={query.error} />}</Loaded>;
}

function View({ experiment, lost }: { experiment: Experiment; lost: { message: string } | null }) {
  const { home } = useProject();
  const { progress, engines } = experiment;
  const plan = useAll("plans").data?.find(({ id }) => id === experiment.plan_id);
  const table = api.useQuery("get", "/api/v1/experiments/{id}/table", byId(experiment.id));
  useFollowing(experiment, table.refetch);
  const standing = [
    `${progress.ended.toLocaleString("en")} of ${counted(progress.runs, "run")}`,
    progress.failed > 0 && `${progress.failed.toLocaleString("en")} failed`,
    `${duration(progress.seconds)} of computing`,
    isGoing(experiment) && (engines ? counted(engines, "engine") : experiment.waiting_reason),
  ];
  return (
    <Page
      title={experiment.name}
      lead={
        plan && (
          <>
            An experiment on the plan <To to={`${home}/plans/${plan.id}`}>{plan.name}</To>
          </>
        )
      }
      badge={
        <Group role="status">
          <StateBadge state={experiment.state} />
        </Group>
      }
      actions={<ExperimentControls experiment={experiment} />}
    >
      <Group gap="4px 16px" mt={-6}>
        {experiment.state !== "finished" && (
          <Progress
            flex="1 1 160px"
            size="sm"
            value={share(experiment)}
            aria-label="Progress"
            transitionDuration={400}
          />
        )}
        <Text size="sm" c="dimmed">
          {standing.filter(Boolean).join(" · ")}
        </Text>
      </Group>
      {lost && <Verdict level="warning">{lost.message}</Verdict>}
      <Problem error={experiment.failure} title="The experiment failed. Its results so far are kept" />
      <Loaded query={table}>{(table) => <Results experiment={experiment} table={table} />}</Loaded>
      <Log experiment={experiment} />
    </Page>
  );
}

function Results({ experiment, table }: { experiment: Experiment; table: Table }) {
  const { canRun } = useProject();
  const figures = api.useQuery("get", "/api/v1/experiments/{id}/figures", byId(experiment.id));
  useFollowing(experiment, figures.refetch);
  const canAdd = canRun && table.is_complete && table.replicates === experiment.design.replicates;
  const addition = ({ more_replicates, pairs }: Row) => {
    const more = more_replicates ?? (pairs === 1 ? REPLICATES_FOR_AN_ESTIMATE : 0);
    return canAdd && more > 0 && <AddReplicates experiment={experiment} more={more} />;
  };
  return (
    <>
      {table.is_complete || table.rows.some(({ pairs }) => pairs) ? (
        <AnswerTable table={table} action={addition} />
      ) : (
        <>
          <Empty title="No results yet">The answer appears as soon as a pair of runs has ended.</Empty>
          <Failures table={table} />
        </>
      )}
      <Section title="Variants">
        <VariantList table={table} />
      </Section>
      <ChartSubject value={experiment.name}>
        <Loaded query={figures}>{(pictures) => pictures.length > 0 && <AnswerFigures figures={pictures} />}</Loaded>
      </ChartSubject>
      <Replicates experiment={experiment} outcomes={[...new Set(table.rows.map(({ outcome }) => outcome))]} />
    </>
  );
}

function Log({ experiment }: { experiment: Experiment }) {
  const log = api.useQuery("get", "/api/v1/experiments/{id}/log", { ...byId(experiment.id), parseAs: "text" });
  useFollowing(experiment, log.refetch);
  if (!log.data) return null;
  return (
    <Section title="Log" lead="The end of what its engines printed.">
      <Code block mah={320} tabIndex={0}>
        {log.data}
      </Code>
    </Section>
  );
}
