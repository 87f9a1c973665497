/** Which agents start in which scenario, which meta-scenarios run, and how fast. */
import { Card, Checkbox, MultiSelect, Select, SimpleGrid, Stack } from "@mantine/core";
import type { Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { NumberInput } from "../shell/NumberInput";
import type { Chart } from "./StateDiagram";

export type Behaviour = Schemas["BehaviourConfig"];
type Props = { behaviour: Behaviour; charts: Chart[]; onChange: (behaviour: Behaviour) => void };

function withEntry<T>(entries: Record<string, T> | undefined, name: string, value: T | null | undefined) {
  const others = Object.fromEntries(Object.entries(entries ?? {}).filter(([each]) => each !== name));
  return value ? { ...others, [name]: value } : others;
}

export function SettingsPane({ behaviour, charts, onChange }: Props) {
  const { assign = {}, meta, speed = "fast", speeds = {} } = behaviour;
  const { canEdit } = useProject();
  const set = (part: Behaviour) => onChange({ ...behaviour, ...part });
  const layers = new Set([...charts.flatMap((chart) => chart.layers), ...Object.keys(assign)]);
  const metas = charts.filter((chart) => chart.meta).map(({ name }) => name);
  const names = [...new Set(["fast", "slow", ...Object.keys(speeds)])];
  const multiple = { allowNegative: false, suffix: " × real time" };
  return (
    <Card>
      <Stack renderRoot={(props) => <fieldset {...props} disabled={!canEdit} />} className="unadorned">
        {[...layers].map((layer) => {
          const fitting = charts.filter((chart) => chart.layers.includes(layer)).map(({ name }) => name);
          return (
            <Select
              key={layer}
              label={`Scenario of ${layer}`}
              description="All of them start in it, newborns too. A meta-scenario can assign others."
              placeholder="None"
              clearable
              clearButtonProps={{ "aria-label": `No scenario for ${layer}` }}
              data={[...new Set([...fitting, ...(assign[layer] ? [assign[layer]] : [])])]}
              value={assign[layer] ?? null}
              onChange={(name) => set({ assign: withEntry(assign, layer, name) })}
            />
          );
        })}
        <Checkbox
          label="Run all meta-scenarios, in the order they are written"
          checked={!meta}
          onChange={({ target }) => set({ meta: target.checked ? null : metas })}
        />
        {meta && (
          <MultiSelect
            label="Meta-scenarios that run"
            description="In the order you pick them. Where two set the same thing, the later one wins."
            data={[...new Set([...metas, ...meta])]}
            value={meta}
            onChange={(meta) => set({ meta })}
          />
        )}
        <SimpleGrid cols={2}>
          <Select
            label="Speed at the start"
            data={[...names, { value: " own", label: "a multiple of its own" }]}
            value={typeof speed === "string" ? speed : " own"}
            onChange={(name) => set({ speed: name === " own" ? 1 : name! })}
          />
          {typeof speed === "number" ? (
            <NumberInput
              label="Multiple"
              {...multiple}
              defaultValue={speed}
              onValueChange={({ floatValue }) => floatValue && set({ speed: floatValue })}
            />
          ) : (
            <div />
          )}
          {names.map((name) => (
            <NumberInput
              key={name}
              label={`“${name}” is`}
              placeholder={name === "fast" ? "As fast as possible" : "Real time"}
              {...multiple}
              defaultValue={speeds[name]}
              onValueChange={({ floatValue }) => set({ speeds: withEntry(speeds, name, floatValue) })}
            />
          ))}
        </SimpleGrid>
      </Stack>
    </Card>
  );
}
