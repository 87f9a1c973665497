/** Checks and trial runs of what the editor holds, and what came of the last one. */
import { Anchor, Button, Code, Group, Select, Stack, Text } from "@mantine/core";
import { useWindowEvent } from "@mantine/hooks";
import { useState } from "react";
import { api, byId, inProject, type Schemas } from "../api/client";
import { ModelGraph } from "../coupling/ModelGraph";
import { options, useAll, useProject } from "../projects/project";
import { counted, figure, titled } from "../shell/format";
import { Facts, Section, To } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Problem, Waiting } from "../shell/states";
import { Trend } from "../shell/Trend";
import { Verdict } from "../shell/Verdict";
import { same } from "./draft";

type Mark = Schemas["Mark"];

export function useTrial(draft: Schemas["Draft"]) {
  const project = useProject();
  const start = api.useMutation("post", "/api/v1/projects/{project_id}/trials");
  const ended = (trial?: Schemas["TrialView"]) => trial?.state === "passed" || trial?.state === "failed";
  const query = api.useQuery("get", "/api/v1/trials/{id}", byId(start.data?.id ?? ""), {
    enabled: start.isSuccess,
    refetchInterval: ({ state }) => (ended(state.data) || state.error ? false : 500),
  });
  const error = start.error ?? query.error;
  return {
    start: (ticks: number, simconfig_id?: string) =>
      start.mutate({ ...inProject(project.id), body: { draft, ticks, simconfig_id } }),
    started: !start.isIdle,
    busy: !start.isIdle && !error && !ended(query.data),
    asked: start.variables?.body,
    outdated: !!start.variables && !same(start.variables.body.draft.files, draft.files),
    result: ended(query.data) ? query.data : undefined,
    error,
  };
}

type Props = {
  trial: ReturnType<typeof useTrial>;
  version?: Schemas["ModelView"];
  changed: boolean;
  canWrite: boolean;
  onMark: (mark: Mark) => void;
  onPlay?: (simconfigId?: string) => void;
};

export function TrialPanel({ trial, version, changed, canWrite, onMark, onPlay }: Props) {
  const { home, canEdit } = useProject();
  const simconfigs = useAll("simconfigs").data ?? [];
  const [ticks, setTicks] = useState<number | string>(10);
  const [data, setData] = useState("");
  useWindowEvent(
    "keydown",
    (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey) || !canWrite) return;
      event.preventDefault();
      if (!trial.busy) trial.start(0);
    },
    { capture: true },
  );
  const verdict = trial.started ? trial.result : version;
  const outcome = trial.result?.outcome;
  return (
    <Stack>
      <Section title={canWrite || onPlay ? "Check and try" : "Check"}>
        {(canWrite || onPlay) && (
          <>
            <Group gap="xs" wrap="nowrap">
              <Select
                label="Data for a trial"
                size="xs"
                flex={1}
                value={data}
                onChange={(value) => setData(value ?? "")}
                data={[{ value: "", label: "A small generated world" }, ...options(simconfigs)]}
              />
              <NumberInput
                label="Ticks"
                display={canWrite ? undefined : "none"}
                size="xs"
                w={64}
                min={1}
                max={100}
                allowDecimal={false}
                value={ticks}
                onChange={setTicks}
              />
            </Group>
            <Group gap="xs" grow>
              {canWrite && (
                <Button variant="default" disabled={trial.busy} onClick={() => trial.start(0)}>
                  Check
                </Button>
              )}
              {canWrite && (
                <Button
                  variant="default"
                  disabled={trial.busy}
                  onClick={() => trial.start(Number(ticks) || 1, data || undefined)}
                >
                  Trial run
                </Button>
              )}
              {onPlay && (
                <Button variant="default" onClick={() => onPlay(data || undefined)}>
                  Play
                </Button>
              )}
            </Group>
          </>
        )}
        {!canWrite && !version && (
          <Text size="sm" c="dimmed">
            The model is checked when it is saved to the project.
          </Text>
        )}
        <Problem error={trial.error} />
        <Stack gap="xs" aria-live="polite">
          {(trial.busy || verdict?.state === "checking") && <Waiting>Compiling the model…</Waiting>}
          {verdict?.failure && <Errors failure={verdict.failure} marks={verdict.marks} onMark={onMark} />}
          {verdict?.interface && !verdict.failure && (
            <Verdict level="good">
              {outcome?.ticks
                ? `It ran ${counted(outcome.ticks, "tick")}${trial.asked?.simconfig_id ? "" : " on generated data"}.`
                : "The model has no errors."}{" "}
              {version && !changed && canEdit && <To to={`${home}/data`}>Next: its data</To>}
            </Verdict>
          )}
          {verdict?.interface?.warnings?.map((warning) => (
            <Verdict key={warning} level="warning">
              {warning}
            </Verdict>
          ))}
          {verdict && (trial.started ? trial.outdated : changed) && (
            <Verdict level="note">The code has changed since. Check it again.</Verdict>
          )}
        </Stack>
        {!!outcome?.ticks && (
          <Facts
            facts={Object.fromEntries(
              Object.entries(outcome.agents ?? {}).map(([name, n]) => [titled(name), figure(n)]),
            )}
          />
        )}
        {outcome?.indicators?.map(({ name, unit, values }) => (
          <Trend
            key={name}
            label={unit ? `${titled(name)} (${unit})` : titled(name)}
            x={values.map((_, tick) => tick)}
            y={values}
            showX={(tick) => `tick ${tick}`}
            height={44}
          />
        ))}
        {outcome?.log && (
          <Code block mah={200} tabIndex={0}>
            {outcome.log}
          </Code>
        )}
      </Section>
      {verdict?.interface?.coupling && <ModelGraph coupling={verdict.interface.coupling} />}
      {verdict?.interface && <Published published={verdict.interface} />}
    </Stack>
  );
}

function Errors({ failure, marks, onMark }: { failure: Schemas["Failure"]; marks: Mark[]; onMark: Props["onMark"] }) {
  if (!marks.length) return <Problem error={failure} />;
  return marks.map((mark) => (
    <Verdict key={`${mark.file} ${mark.line}`} level="error">
      <Anchor component="button" inherit fw={500} onClick={() => onMark(mark)}>
        {mark.file}, line {mark.line}
      </Anchor>
      <div>{mark.message}</div>
    </Verdict>
  ));
}

function Published({ published }: { published: Schemas["ModelInterface"] }) {
  const names = (items: { name: string }[]) => items.map(({ name }) => name).join(", ");
  const data = published.layers.filter((layer) => layer.kind !== "agents");
  return (
    <Section title="What it publishes">
      <Facts
        facts={{
          Agents: names(published.layers.filter((layer) => layer.kind === "agents")),
          "Data that it needs": names(data.filter((layer) => layer.required)),
          "Data that it can use": names(data.filter((layer) => !layer.required)),
          Parameters: names(published.parameters),
          Indicators: published.indicators.join(", "),
        }}
      />
      <Text size="xs" c="dimmed">
        You fill these in SHUTTLE, with no code.
      </Text>
    </Section>
  );
}
