/** Which states of agents and links a run stores, how often, and how much disk that takes. */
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

  const stored = layers.filter(
    ({ name, kind }) => kind === "agents" || estimate?.links.some((each) => each.name === name),
  );
  const hasLinks = stored.some(({ kind }) => kind === "links");
  const uncounted = estimate?.links.filter(({ bytes }) => bytes === null).map(({ name }) => name) ?? [];
  const unfilled = estimate?.layers.filter(({ agents }) => !agents).map(({ name }) => name) ?? [];

  const row = ({ name, kind, stored_bytes, fields: published }: Schemas["PublishedLayer"]) => {
    const own = [...(estimate?.layers ?? []), ...(estimate?.links ?? [])].find((layer) => layer.name === name);
    const count = own && ("links" in own ? own.links : own.agents || null);
    const isUnfilled = unfilled.includes(name);
    const all = new Set([
      ...Object.keys(stored_bytes ?? {}),
      ...(kind === "links" ? (published ?? []).map((each) => each.name) : []),
    ]);
    const set = (part: Schemas["Output"]) => setOutput({ ...output, [name]: { ...output[name], ...part } });
    const isByCount = typeof saved[name]?.every !== "number"; // the default depends on how many there are
    const fields = output[name]?.fields ?? [];
    return {
      key: name,
      cells: [
        name,
        count === null ? "Not known yet" : count !== undefined && figure(count),
        <NumberInput
          aria-label={`Ticks between stored states of ${name}`}
          size="xs"
          w={120}
          disabled={!canEdit}
          allowDecimal={false}
          allowNegative={false}
          placeholder={typeof own?.every === "number" && isByCount && !isUnfilled ? `Default: ${own.every}` : "Default"}
          value={output[name]?.every ?? ""}
          onChange={(every) => set({ every: every === "" ? null : Number(every) })}
        />,
        <MultiSelect
          aria-label={`Stored fields of ${name}`}
          size="xs"
          w={200}
          disabled={!canEdit}
          placeholder={fields.length ? undefined : "All"}
          data={[...all].filter((field) => !ALWAYS_STORED.includes(field))}
          value={fields}
          onChange={(chosen) => set({ fields: chosen.length ? chosen : null })}
        />,
        changed ? "…" : typeof own?.stored_ticks === "number" && !(isByCount && isUnfilled) && figure(own.stored_ticks),
        changed
          ? "…"
          : typeof own?.bytes === "number" && !isUnfilled && (kind === "links" ? "Up to " : "") + bytes(own.bytes),
      ],
    };
  };
  return (
    <Section
      title="What is stored"
      lead={
        "Indicators are always stored. Agents are stored every so many ticks, or with 0 only at the end." +
        (hasLinks ? " So are links, but they take space only when they have changed." : "")
      }
      actions={
        changed && (
          <Button size="xs" loading={saving.isPending} onClick={save}>
            Save and estimate
          </Button>
        )
      }
    >
      <Rows
        head={["Layer", hasLinks ? "Agents or links" : "Agents", "Every", "Fields", "States", "Size"]}
        rows={stored.map(row)}
      />
      <Problem error={saving.error ?? error} />
      {changed && (
        <Verdict level="note">A run uses these changes once they are saved. They go into the SimConfig.</Verdict>
      )}
      {estimate && !changed && (
        <Verdict level={estimate.bytes > estimate.free_bytes ? "error" : "note"}>
          A run takes about {bytes(estimate.bytes)}, with its checkpoint. The server has {bytes(estimate.free_bytes)}{" "}
          free.
          {unfilled.length > 0 &&
            ` This leaves out ${unfilled.join(" and ")}: the SimConfig gives none, and only a run can count those that the model makes.`}
          {uncounted.length > 0 && ` This leaves out ${uncounted.join(" and ")}, as only a run can count those links.`}
          {estimate.bytes > estimate.free_bytes && " Store less often, or fewer fields."}
        </Verdict>
      )}
      <Unsaved when={changed} />
    </Section>
  );
}
