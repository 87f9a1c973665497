/** Which agents' states a run stores, how often, and how much disk that takes. */
import { Button, MultiSelect } from "@mantine/core";
import { api, byId, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { Unsaved } from "../shell/dialogs";
import { bytes, figure } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { useSimConfig } from "../shuttle/saving";

type Props = { planId: string; config: Schemas["SimConfigView"]; layers: Schemas["PublishedLayer"][] };

const ALWAYS_STORED = ["id", "x", "y"];

export function Outputs({ planId, config, layers }: Props) {
  const { canEdit } = useProject();
  const { data: estimate, error } = api.useQuery("get", "/api/v1/plans/{id}/estimate", byId(planId));
  const saved = config.mapping.output ?? {};
  const { config: edited, setConfig, changed, saving, save } = useSimConfig(config, "What is stored is");
  const output = edited.mapping.output ?? {};
  const setOutput = (next: typeof output) => setConfig({ ...edited, mapping: { ...edited.mapping, output: next } });

  const row = ({ name, stored_bytes }: Schemas["PublishedLayer"]) => {
    const own = estimate?.layers.find((layer) => layer.name === name);
    const set = (part: Schemas["Output"]) => setOutput({ ...output, [name]: { ...output[name], ...part } });
    const fields = output[name]?.fields ?? [];
    return {
      key: name,
      cells: [
        name,
        own && figure(own.agents),
        <NumberInput
          aria-label={`Ticks between stored states of ${name}`}
          size="xs"
          w={120}
          disabled={!canEdit}
          allowDecimal={false}
          allowNegative={false}
          placeholder={own && typeof saved[name]?.every !== "number" ? `Default: ${own.every}` : "Default"}
          value={output[name]?.every ?? ""}
          onChange={(every) => set({ every: every === "" ? null : Number(every) })}
        />,
        <MultiSelect
          aria-label={`Stored fields of ${name}`}
          size="xs"
          w={200}
          disabled={!canEdit}
          placeholder={fields.length ? undefined : "All"}
          data={Object.keys(stored_bytes ?? {}).filter((field) => !ALWAYS_STORED.includes(field))}
          value={fields}
          onChange={(chosen) => set({ fields: chosen.length ? chosen : null })}
        />,
        changed ? "…" : own && figure(own.stored_ticks),
        changed ? "…" : own && bytes(own.bytes),
      ],
    };
  };
  return (
    <Section
      title="What is stored"
      lead="Indicators are always stored. Agents are stored every so many ticks, or with 0 only at the end."
      actions={
        changed && (
          <Button size="xs" loading={saving.isPending} onClick={save}>
            Save and estimate
          </Button>
        )
      }
    >
      <Rows
        head={["Layer", "Agents", "Every", "Fields", "States", "Size"]}
        rows={layers.filter(({ kind }) => kind === "agents").map(row)}
      />
      <Problem error={saving.error ?? error} />
      {changed && (
        <Verdict level="note">A run uses these changes once they are saved. They go into the SimConfig.</Verdict>
      )}
      {estimate && !changed && (
        <Verdict level={estimate.bytes > estimate.free_bytes ? "error" : "note"}>
          A run takes about {bytes(estimate.bytes)}, with its checkpoint. The server has {bytes(estimate.free_bytes)}{" "}
          free.
          {estimate.bytes > estimate.free_bytes && " Store less often, or fewer fields."}
        </Verdict>
      )}
      <Unsaved when={changed} />
    </Section>
  );
}
