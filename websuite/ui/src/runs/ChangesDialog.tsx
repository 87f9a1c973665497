/** Starts runs of a plan with other parameters or seeds. */
import { SimpleGrid, Text } from "@mantine/core";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { useModels, useProject } from "../projects/project";
import { announce, FormDialog } from "../shell/dialogs";
import { NumberInput } from "../shell/NumberInput";
import { orderParameters } from "../shuttle/orders";
import { ParameterInputs } from "../shuttle/ParametersPane";
import { mayStart } from "./openChoices";

export const WHOLE = { allowDecimal: false, allowNegative: false };
const MOST_REPLICATES = 1000;

/** The controls for another seed and other parameters than those in `mapping`, and the request that they make. */
export function useChanges(modelId: string, mapping: Schemas["Mapping"]) {
  const model = useModels().data?.find(({ id }) => id === modelId)?.interface;
  const [published, orders] = model ? [model.parameters, orderParameters(model, mapping)] : [[], []];
  const [values, setValues] = useState(mapping.parameters ?? {});
  const [seed, setSeed] = useState<number | string>("");
  const defaults = published.flatMap((field) =>
    mapping.parameters?.[field.name] !== undefined && field.default !== null
      ? [[field.name, field.default] as const]
      : [],
  );
  return {
    body: { parameters: { ...Object.fromEntries(defaults), ...values }, seed: seed === "" ? null : Number(seed) },
    changed: published.filter(
      ({ name, default: usual }) => (values[name] ?? usual) !== (mapping.parameters?.[name] ?? usual),
    ),
    seedInput: (hint: string) => (
      <NumberInput label="Seed" description={hint} {...WHOLE} value={seed} onChange={setSeed} />
    ),
    parameterInputs: <ParameterInputs parameters={[...published, ...orders]} values={values} onChange={setValues} />,
  };
}

/** `usual` is the SimConfig's seed. Replicates that are given none pass over those that the plan's runs have had. */
function useSeedHint(plan: string, usual: number, given: number | null, count: number): string {
  const params = { path: { id: plan }, query: { count } };
  const enabled = given === null && count > 1 && count <= MOST_REPLICATES;
  const seeds = api.useQuery("get", "/api/v1/plans/{id}/next-seeds", { params }, { enabled }).data;
  if (count <= 1) return `Left empty: ${usual}`;
  if (given !== null) return `The runs get ${given} to ${given + count - 1}`;
  if (!seeds) return "Left empty: seeds that no run of this plan has";
  const [first, last] = [seeds[0]!, seeds.at(-1)!];
  const unbroken = last - first === count - 1;
  const listed = count <= 4 ? seeds.join(", ") : unbroken ? `${first} to ${last}` : `${count} of ${first} to ${last}`;
  return `Left empty: ${listed}, which no run of this plan has`;
}

export function StartDialog(props: {
  plan: Schemas["PlanView"];
  config: Schemas["SimConfigView"];
  onClose: () => void;
}) {
  const { plan, config, onClose } = props;
  const { home } = useProject();
  const navigate = useNavigate();
  const changes = useChanges(config.model_id, config.mapping);
  const [count, setCount] = useState<number | string>(1);
  const [ticks, setTicks] = useState<number | string>("");
  const body = { ...changes.body, ticks: Number(ticks) || null };
  const seedHint = useSeedHint(plan.id, config.mapping.seed ?? 0, body.seed, Number(count));
  const start = async () => {
    if (!(await mayStart(plan, home))) throw new Error("No run was started.");
    if (Number(count) <= 1) return answer(http.POST("/api/v1/plans/{id}/runs", { ...byId(plan.id), body }));
    await http.POST("/api/v1/plans/{id}/replicates", { ...byId(plan.id), body: { ...body, count: Number(count) } });
  };
  return (
    <FormDialog
      title="Start with changes"
      verb="Start"
      wide
      action={start}
      after={(run) => (run ? navigate(`/runs/${run.id}`) : announce(`${count} replicates are queued.`))}
      onClose={onClose}
    >
      <Text size="sm">The changes hold for these runs only. Replicates differ in their seeds alone.</Text>
      <SimpleGrid cols={3}>
        <NumberInput label="Replicates" min={1} max={MOST_REPLICATES} {...WHOLE} value={count} onChange={setCount} />
        {changes.seedInput(seedHint)}
        <NumberInput
          label="Stop after ticks"
          placeholder="Left empty: all"
          {...WHOLE}
          value={ticks}
          onChange={setTicks}
        />
      </SimpleGrid>
      {changes.parameterInputs}
    </FormDialog>
  );
}
