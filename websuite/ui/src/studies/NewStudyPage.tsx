import { Button, FileInput, Group, Select, SimpleGrid, Stack, Text, TextInput } from "@mantine/core";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, api, byId, http, inProject, type Schemas } from "../api/client";
import { options, useAll, useModels, useProject } from "../projects/project";
import { useAddress } from "../shell/address";
import { SETTLED, Unsaved, useChange } from "../shell/dialogs";
import { counted } from "../shell/format";
import { Page, Section } from "../shell/layout";
import { Loaded, Problem, together } from "../shell/states";
import { orderParameters } from "../shuttle/orders";
import { faultsOf, SIZES } from "./controls";
import { type Draft, draftOf, formOf, newDraft } from "./draft";
import { Objectives } from "./Objectives";
import { Ranges } from "./Ranges";
import { type Method, METHODS } from "./study";

const COMMAND = "command";

export default function NewStudyPage() {
  const [from] = useAddress("from");
  const origin = api.useQuery("get", "/api/v1/studies/{id}", byId(from), { enabled: !!from });
  const held = together({
    plans: useAll("plans"),
    configs: useAll("simconfigs"),
    models: useModels(),
    origin: from ? origin : { data: null, error: null },
  });
  return (
    <Page title="New study" lead="An algorithm steers many runs. The model stays as it is.">
      <Loaded query={held}>
        {({ origin, ...lists }) => (
          <Form first={origin ? draftOf(origin) : newDraft(lists.plans[0]?.id ?? null)} {...lists} />
        )}
      </Loaded>
    </Page>
  );
}

type Props = {
  first: Draft;
  plans: Schemas["PlanView"][];
  configs: Schemas["SimConfigView"][];
  models: Schemas["ModelView"][];
};

function Form({ first, plans, configs, models }: Props) {
  const { id, home, canCode } = useProject();
  const navigate = useNavigate();
  const [draft, setDraft] = useState(first);
  const [touched, setTouched] = useState(false);
  const change = (changes: Partial<Draft>) => {
    setDraft({ ...draft, ...changes });
    setTouched(true);
  };
  const start = useChange(
    async (sent: Draft) =>
      answer(http.POST("/api/v1/projects/{project_id}/studies", { ...inProject(id), body: await formOf(sent) })),
    (study) => navigate(`${home}/studies/${study.id}`, SETTLED),
  );
  const refusal = start.error && faultsOf(start.error.message, start.variables);
  const rows = ({ ranges, objectives }: Draft) => [ranges.length, objectives.length].join();
  const faults = refusal && rows(start.variables) === rows(draft) ? refusal.faults : {}; // rows are known by place
  const plan = plans.find((each) => each.id === draft.plan);
  const config = configs.find((each) => each.id === plan?.simconfig_id);
  const published = models.find((each) => each.id === config?.model_id)?.interface;
  const methods = Object.entries(METHODS).filter(([name]) => canCode || name !== "script");
  const groups = [...new Set(methods.map(([, { group }]) => group))].map((group) => ({
    group,
    items: methods.filter(([, each]) => each.group === group).map(([value, { label }]) => ({ value, label })),
  }));
  const runs = Number(draft.size.budget) * (Number(draft.size.replicates) || 1);
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        start.mutate(draft);
      }}
    >
      <Unsaved when={touched} what="The study is not started yet." />
      <Stack maw={1000}>
        <Section title="What to explore">
          <SimpleGrid cols={{ base: 1, sm: 2 }}>
            <TextInput
              label="Name"
              error={faults.name}
              description="Of the study"
              required
              withAsterisk={false}
              value={draft.name}
              onChange={({ target }) => change({ name: target.value })}
            />
            <Select
              label="Plan"
              error={faults.plan}
              description="Its SimConfig is explored, and each engine gets its NodeConfig"
              data={[
                ...options(plans),
                ...(canCode ? [{ value: COMMAND, label: "No plan: a command-line program" }] : []),
              ]}
              value={draft.plan ?? COMMAND}
              onChange={(value) => change({ plan: value === COMMAND ? null : value })}
            />
            {!draft.plan && (
              <>
                <TextInput
                  label="Command"
                  error={faults.command}
                  description="Its output ends with a JSON object of indicators"
                  placeholder="python simulate.py --rate {rate} --seed {seed}"
                  required
                  withAsterisk={false}
                  value={draft.command}
                  onChange={({ target }) => change({ command: target.value })}
                />
                <FileInput
                  label="Its files"
                  error={faults.files}
                  description="The program and its data, up to 12 MB"
                  placeholder="Choose files"
                  multiple
                  value={draft.files}
                  onChange={(files) => change({ files })}
                />
              </>
            )}
          </SimpleGrid>
        </Section>
        <Section title="Algorithm" lead={METHODS[draft.method].about}>
          <Group align="start" gap="xs">
            <Select
              label="Method"
              error={faults.method}
              w={290}
              maxDropdownHeight={420}
              data={groups}
              value={draft.method}
              onChange={(method) => change({ method: method as Method, settings: {} })}
            />
            {Object.entries(METHODS[draft.method].settings ?? {}).map(([key, [label, usual]]) => (
              <TextInput
                key={key}
                label={label}
                error={faults[`setting.${key}`]}
                placeholder={usual}
                flex="1 1 130px"
                maw={260}
                value={draft.settings[key] ?? ""}
                onChange={({ target }) => change({ settings: { ...draft.settings, [key]: target.value } })}
              />
            ))}
            {draft.method === "script" && (
              <FileInput
                label="Script"
                error={faults.script}
                placeholder="A .py or .R file"
                accept=".py,.R,.r"
                w={260}
                value={draft.script}
                onChange={(script) => change({ script })}
              />
            )}
          </Group>
        </Section>
        <Ranges
          rows={draft.ranges}
          faults={faults}
          fields={published ? [...published.parameters, ...orderParameters(published, config!.mapping)] : undefined}
          onChange={(ranges) => change({ ranges })}
        />
        <Objectives
          rows={draft.objectives}
          indicators={published?.indicators}
          method={draft.method}
          faults={faults}
          onChange={(objectives) => change({ objectives })}
        />
        <Section title="Size">
          <SimpleGrid cols={{ base: 2, md: 5 }} spacing="xs">
            {Object.entries(SIZES).map(([key, [label, description, placeholder]]) => (
              <TextInput
                key={key}
                {...{ label, description, placeholder }}
                inputMode="decimal"
                error={faults[key]}
                value={draft.size[key as keyof Draft["size"]]}
                onChange={({ target }) => change({ size: { ...draft.size, [key]: target.value } })}
              />
            ))}
          </SimpleGrid>
        </Section>
        <Problem error={refusal && { message: refusal.lines.join("\n") }} title="The study was not started" />
        <Group justify="end">
          <Text size="sm" c="dimmed">
            {runs > 0 && `Up to ${counted(runs, "evaluation")}`}
          </Text>
          <Button type="submit" loading={start.isPending}>
            Start the study
          </Button>
        </Group>
      </Stack>
    </form>
  );
}
