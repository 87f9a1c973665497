import { Code, Group, Progress, Text } from "@mantine/core";
import { useParams } from "react-router";
import { api, byId } from "../api/client";
import { useAll, useProject } from "../projects/project";
import { ChartSubject } from "../results/ChartDownload";
import { StateBadge } from "../runs/StateBadge";
import { useAddress } from "../shell/address";
import { counted, duration } from "../shell/format";
import { Facts, Page, Rows, Section, To } from "../shell/layout";
import { Loaded, Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { Conclusion, conclusionOf } from "./Conclusion";
import { useFollowing } from "./live";
import { Pictures } from "./Pictures";
import { PointDialog } from "./PointDialog";
import { Points } from "./Points";
import { type Definition, isGoing, measureText, METHODS, share, type Study } from "./study";
import { StudyControls } from "./StudyControls";

export default function StudyPage() {
  const query = api.useQuery("get", "/api/v1/studies/{id}", byId(useParams().id!), {
    refetchInterval: ({ state: { data } }) => (data && (isGoing(data) || data.engines) ? 1500 : 15_000),
  });
  return <Loaded query={query}>{(study) => <StudyView study={study} lost={query.error} />}</Loaded>;
}

function StudyView({ study, lost }: { study: Study; lost: { message: string } | null }) {
  const [point, setPoint] = useAddress("point");
  const onPoint = (number: number) => setPoint(String(number));
  const { progress, definition } = study;
  const standing = [
    `${progress.results.toLocaleString("en")} of ${counted(definition.budget, "point")}`,
    `${counted(progress.evaluations, "evaluation")} in ${duration(progress.seconds)} of computing`,
    study.engines ? counted(study.engines, "engine") : study.waiting_reason,
  ];
  return (
    <Page
      title={study.name}
      lead={METHODS[definition.algorithm.name].label}
      badge={
        <Group role="status">
          <StateBadge state={study.state} />
        </Group>
      }
      actions={<StudyControls study={study} />}
    >
      <Group gap="4px 16px" mt={-6}>
        <Progress flex="1 1 160px" size="sm" value={share(study)} aria-label="Progress" transitionDuration={400} />
        <Text size="sm" c="dimmed">
          {standing.filter(Boolean).join(" · ")}
        </Text>
        {progress.failures > 0 && (
          <Verdict level="warning">
            <To to="?only=failed">{counted(progress.failures, "evaluation")} failed</To>
          </Verdict>
        )}
      </Group>
      {lost && <Verdict level="warning">{lost.message}</Verdict>}
      {study.warnings.map((warning) => (
        <Verdict key={warning} level="warning">
          {warning}
        </Verdict>
      ))}
      <Problem error={study.failure} title="The study failed. Its results so far are kept" />
      {definition.algorithm.name === "external" && isGoing(study) && (
        <Verdict level="note">
          Steer it with <Code>mars studies steer {study.id} SCRIPT</Code>, or by the REST API.
        </Verdict>
      )}
      <ChartSubject value={study.name}>
        <Pictures study={study} onPoint={onPoint} />
      </ChartSubject>
      {study.summary && (
        <Section title="Conclusion" lead={study.state !== "finished" && "So far."}>
          <Conclusion values={conclusionOf(study)} />
        </Section>
      )}
      <Points study={study} onPoint={onPoint} />
      <About study={study} />
      <Log study={study} />
      {/^\d+$/.test(point) && <PointDialog study={study} number={Number(point)} onClose={() => setPoint(null)} />}
    </Page>
  );
}

function rangeText({ low, high, step, log, values }: Definition["parameters"][string]): string {
  return (
    values?.join(", ") ?? `${low} to ${high}${step ? ` in steps of ${step}` : ""}${log ? ", by the logarithm" : ""}`
  );
}

function objectiveText(objective: Definition["objectives"][string]): string {
  const { first_tick, last_tick, replicates, target, above, below } = objective;
  const parts = [
    measureText(objective),
    first_tick ? `from tick ${first_tick}` : "",
    typeof last_tick === "number" && `to tick ${last_tick}`,
    `the ${replicates} over replicates`,
    typeof target === "number" && `its distance to ${target}`,
    typeof above === "number" && `viable above ${above}`,
    typeof below === "number" && `viable below ${below}`,
    objective.goal === "maximise" && "maximised",
  ];
  return parts.filter(Boolean).join(", ");
}

function About({ study }: { study: Study }) {
  const { home } = useProject();
  const { parameters, objectives, command, replicates, seed, timeout_seconds } = study.definition;
  const plan = useAll("plans").data?.find(({ id }) => id === study.plan_id);
  const rows = [
    ...Object.entries(parameters).map(([key, range]) => ({ key, cells: [key, "Parameter", rangeText(range)] })),
    ...Object.entries(objectives).map(([key, each]) => ({ key, cells: [key, "Objective", objectiveText(each)] })),
  ];
  return (
    <Section title="Definition">
      <Facts
        facts={{
          Plan: plan && <To to={`${home}/plans/${plan.id}`}>{plan.name}</To>,
          Command: command && <Code>{command.join(" ")}</Code>,
          Replicates: replicates,
          Seed: seed,
          "Processes of an engine": study.resources.ranks,
          "Time limit": `${timeout_seconds} s`,
        }}
      />
      <Rows head={["Name", "Kind", "Meaning"]} rows={rows} />
    </Section>
  );
}

function Log({ study }: { study: Study }) {
  const log = api.useQuery("get", "/api/v1/studies/{id}/log", { ...byId(study.id), parseAs: "text" });
  useFollowing(study, log.refetch);
  if (!log.data) return null;
  return (
    <Section title="Log" lead="The end of what its engines and its script printed.">
      <Code block mah={320} tabIndex={0}>
        {log.data}
      </Code>
    </Section>
  );
}
