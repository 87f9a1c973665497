import { Button, Group, MultiSelect, Select, SimpleGrid, Stack, Text, TextInput } from "@mantine/core";
import { useMemo, useState } from "react";
import { useNavigate } from "react-router";
import { answer, api, byId, http, inProject, type Schemas } from "../api/client";
import { options, useAll, useModels, useProject } from "../projects/project";
import { useAddress } from "../shell/address";
import { SETTLED, Unsaved, useChange } from "../shell/dialogs";
import { counted } from "../shell/format";
import { Page, Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Loaded, Problem, together } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { RowsOf } from "../studies/RowsOf";
import { type Experiment, MOST_REPLICATES } from "./experiment";
import { NEW_OUTCOME, type Outcome, Outcomes } from "./Outcomes";
import { VariantFields } from "./VariantFields";
import { configWith, draftOf, type Origin, type VariantDraft, variantOf } from "./variants";

type Numbers = Record<"replicates" | "seed" | "timeout_seconds", number | "">;
type Draft = Numbers & {
  name: string;
  plan: string | null;
  baseline: VariantDraft;
  variants: VariantDraft[];
  outcomes: Outcome[];
  maps: string[];
};

const NEW_VARIANT: VariantDraft = { name: "", changes: [] };

function newDraft(plan: string | null): Draft {
  const parts = {
    baseline: { name: "Baseline", changes: [] },
    variants: [NEW_VARIANT],
    outcomes: [NEW_OUTCOME],
    maps: [],
  };
  return { name: "", plan, replicates: 10, seed: 1, timeout_seconds: "", ...parts };
}

function draftLike({ name, plan_id, design }: Experiment): Draft {
  return {
    ...(design as Numbers),
    name,
    plan: plan_id,
    baseline: draftOf(design.baseline!),
    variants: design.variants.map(draftOf),
    outcomes: design.outcomes,
    maps: design.maps!.map(({ layer, field }) => `${layer}.${field}`),
  };
}

function formOf(draft: Draft): Schemas["ExperimentForm"] {
  const given = (value: number | "") => (value === "" ? undefined : value);
  const design = {
    baseline: variantOf(draft.baseline),
    variants: draft.variants.map(variantOf),
    outcomes: draft.outcomes,
    maps: draft.maps.map((each) => each.split(".")).map(([layer, field]) => ({ layer: layer!, field: field! })),
    replicates: given(draft.replicates),
    seed: given(draft.seed),
    timeout_seconds: given(draft.timeout_seconds),
  };
  return { name: draft.name, plan_id: draft.plan!, design };
}

function mapChoices({ layers }: Origin["published"]) {
  return layers.flatMap(({ name, stored_bytes, fields }) => {
    const isNumber = (field: string) =>
      !fields?.some((each) => each.name === field && !["float", "int", "bool"].includes(each.type));
    const shown = Object.keys(stored_bytes ?? {}).filter(
      (field) => !["id", "x", "y"].includes(field) && isNumber(field),
    );
    return shown.map((field) => ({ value: `${name}.${field}`, label: `Mean ${field} of ${name}` }));
  });
}

export default function NewExperimentPage() {
  const [[from], [plan]] = [useAddress("from"), useAddress("plan")];
  const earlier = api.useQuery("get", "/api/v1/experiments/{id}", byId(from), { enabled: !!from });
  const held = together({
    plans: useAll("plans"),
    configs: useAll("simconfigs"),
    models: useModels(),
    earlier: from ? earlier : { data: null, error: null },
  });
  return (
    <Page title="New experiment" lead="Say what each variant changes. The plan and its SimConfig stay as they are.">
      <Loaded query={held}>
        {({ earlier, ...lists }) => (
          <Form first={earlier ? draftLike(earlier) : newDraft(plan || (lists.plans[0]?.id ?? null))} {...lists} />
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
  const { id, home } = useProject();
  const navigate = useNavigate();
  const [draft, setDraft] = useState(first);
  const change = (changes: Partial<Draft>) => setDraft((before) => ({ ...before, ...changes }));
  const [untouched] = useState(first);
  const start = useChange(
    (sent: Draft) =>
      answer(http.POST("/api/v1/projects/{project_id}/experiments", { ...inProject(id), body: formOf(sent) })),
    (experiment) => navigate(`${home}/experiments/${experiment.id}`, SETTLED),
  );
  const config = configs.find((each) => each.id === plans.find(({ id }) => id === draft.plan)?.simconfig_id);
  const published = models.find((each) => each.id === config?.model_id)?.interface;
  const baseline = useMemo(() => config && configWith(config, draft.baseline), [config, draft.baseline]);
  const runs = Number(draft.replicates) * (draft.variants.length + 1);
  const number = (key: keyof Numbers) => ({
    value: draft[key],
    onChange: (value: number | "") => change({ [key]: value }),
  });
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        start.mutate(draft);
      }}
    >
      <Unsaved when={draft !== untouched} what="The experiment is not started yet." />
      <Stack maw={1000}>
        <Section title="Question">
          <SimpleGrid cols={{ base: 1, sm: 2 }}>
            <TextInput
              label="Name of the experiment"
              placeholder="What happens if…?"
              required
              withAsterisk={false}
              maxLength={200}
              value={draft.name}
              onChange={({ target }) => change({ name: target.value })}
            />
            <Select
              label="Plan"
              required
              withAsterisk={false}
              data={options(plans)}
              value={draft.plan}
              onChange={(plan) => change({ plan })}
            />
          </SimpleGrid>
          {config && !published && <Verdict level="warning">The model of this plan has not passed its check.</Verdict>}
        </Section>
        {config && published && baseline && (
          <>
            <Section
              title="Baseline"
              lead="What the variants are compared with. With no change, it is the plan as it is."
            >
              <VariantFields
                draft={draft.baseline}
                origin={{ config, published }}
                example="Today"
                onChange={(changes) => change({ baseline: { ...draft.baseline, ...changes } })}
              />
            </Section>
            <Section title="Variants" lead="Each is the baseline with changes of its own.">
              <RowsOf
                noun="variant"
                blank={NEW_VARIANT}
                faults={{}}
                rows={draft.variants}
                onChange={(variants) => change({ variants })}
              >
                {(row, changeRow) => (
                  <VariantFields
                    key={draft.variants.length}
                    draft={row}
                    origin={{ config: baseline, published }}
                    example="What is different"
                    onChange={changeRow}
                  />
                )}
              </RowsOf>
            </Section>
            <Outcomes rows={draft.outcomes} published={published} onChange={(outcomes) => change({ outcomes })} />
            <Section title="Runs">
              <SimpleGrid cols={{ base: 1, xs: 3 }} spacing="xs">
                <NumberInput
                  label="Replicates"
                  description="Of each variant. You can add more later"
                  required
                  withAsterisk={false}
                  allowDecimal={false}
                  min={1}
                  max={MOST_REPLICATES}
                  {...number("replicates")}
                />
                <NumberInput
                  label="First seed"
                  description="All variants get the same seeds"
                  placeholder="1"
                  allowDecimal={false}
                  min={0}
                  {...number("seed")}
                />
                <NumberInput
                  label="Time limit (s)"
                  description="Of one run"
                  placeholder="3600"
                  min={0}
                  {...number("timeout_seconds")}
                />
              </SimpleGrid>
              <MultiSelect
                label="More maps"
                description="Where agents are, and every grid, is mapped anyway"
                searchable
                maxValues={10}
                data={mapChoices(published)}
                value={draft.maps}
                onChange={(maps) => change({ maps })}
              />
            </Section>
          </>
        )}
        <Problem error={start.error} title="The experiment was not started" />
        <Group justify="end">
          <Text size="sm" c="dimmed">
            {runs > 0 && counted(runs, "run")}
          </Text>
          <Button type="submit" loading={start.isPending} disabled={!published}>
            Run the experiment
          </Button>
        </Group>
      </Stack>
    </form>
  );
}
