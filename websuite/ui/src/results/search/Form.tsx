import { Autocomplete, Button, Card, CloseButton, Group, Input, NativeSelect, Stack, TextInput } from "@mantine/core";
import { IconPlus, IconPolygon, IconSearch } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { counted, titled } from "../../shell/format";
import { NumberInput } from "../../shell/NumberInput";
import { isCategory, isSingleValue } from "../fieldTypes";
import type { StoredLayer } from "../live";
import { fetchFrame } from "../map/binary";
import { sourceOfRun } from "../source";
import { type Condition, isUnfinished, type Question, testsFor } from "./question";

const MONTHS = Array.from({ length: 12 }, (_, month) => ({
  value: String(month + 1),
  label: new Date(2001, month).toLocaleString("en", { month: "long" }),
}));

const SAMPLED_AGENTS = 2000; // whose texts are suggested

type Props = {
  runId: string;
  layers: StoredLayer[];
  layer: StoredLayer;
  draft: Question;
  onChange: (draft: Question) => void;
  drawing: boolean;
  onDraw: (drawing: boolean) => void;
  onUseView: () => void;
  onSubmit: () => void;
  busy: boolean;
};

export function conditionOn(layer: StoredLayer, name?: string): Condition {
  const own = layer.fields.filter((field) => isSingleValue(field) && !["id", "x", "y"].includes(field.name));
  const field =
    layer.fields.find((each) => each.name === name) ??
    own.find(({ type }) => type === "float") ??
    own[0] ??
    layer.fields[0]!;
  return { field: field.name, test: Object.keys(testsFor(field.type))[0]!, value: "" };
}

export function Form({ runId, layers, layer, draft, onChange, drawing, onDraw, onUseView, onSubmit, busy }: Props) {
  const set = (change: Partial<Question>) => onChange({ ...draft, ...change });
  const categories = layer.fields.filter(isCategory).map(({ name }) => name);
  const members = useQuery({
    queryKey: ["results", "members", runId, layer.name],
    queryFn: () =>
      fetchFrame(sourceOfRun(runId).base, layer.name, {
        tick: layer.ticks.at(-1)!,
        box: [],
        budget: SAMPLED_AGENTS,
        fields: categories.slice(0, 8),
      }),
    enabled: categories.length > 0,
    staleTime: Infinity,
  }).data?.members;
  const isBackwards = Boolean(draft.from && draft.to && draft.to < draft.from);
  const corners = draft.area.length / 2;
  const [refused, refuse] = useState<number[]>(); // an area that is still being drawn is no mistake yet
  const unlessUnfinished = (act: () => void) => (isUnfinished(draft.area) ? refuse(draft.area) : act());
  return (
    <Card
      component="form"
      p="sm"
      role="search"
      onSubmit={(event) => {
        event.preventDefault();
        if (!isBackwards) unlessUnfinished(onSubmit);
      }}
    >
      <Stack gap="xs">
        <Group align="start" gap="sm">
          <NativeSelect
            label="Find"
            miw={150}
            data={layers.map(({ name }) => ({ value: name, label: titled(name) }))}
            value={layer.name}
            onChange={({ currentTarget: { value } }) =>
              set({ layer: value, conditions: [conditionOn(layers.find(({ name }) => name === value)!)] })
            }
          />
          <Input.Wrapper label="Whose" labelElement="div" flex="1 1 420px">
            <Stack gap={6}>
              {draft.conditions.map((condition, at) => {
                const field = layer.fields.find(({ name }) => name === condition.field);
                const change = (next: Partial<Condition>) =>
                  set({ conditions: draft.conditions.with(at, { ...condition, ...next }) });
                const choices =
                  field?.type === "bool"
                    ? [
                        { value: "true", label: "yes" },
                        { value: "false", label: "no" },
                      ]
                    : members?.get(condition.field);
                const value = { "aria-label": "Value", w: 150, value: condition.value };
                return (
                  <Group key={at} gap={6} role="group" aria-label={`Condition ${at + 1}`}>
                    <NativeSelect
                      aria-label="Field"
                      w={170}
                      data={layer.fields.filter(isSingleValue).map(({ name, unit }) => ({
                        value: name,
                        label: name + (unit && ` (${unit})`),
                      }))}
                      value={condition.field}
                      onChange={(event) => change(conditionOn(layer, event.currentTarget.value))}
                    />
                    <NativeSelect
                      aria-label="Comparison"
                      w={120}
                      data={Object.entries(testsFor(field?.type)).map(([test, label]) => ({ value: test, label }))}
                      value={condition.test}
                      onChange={(event) => change({ test: event.currentTarget.value })}
                    />
                    {field?.type === "text" ? (
                      <Autocomplete
                        {...value}
                        placeholder="anything"
                        data={members?.get(condition.field)?.filter(Boolean)}
                        limit={50}
                        onChange={(given) => change({ value: given })}
                      />
                    ) : choices ? (
                      <NativeSelect
                        {...value}
                        data={[{ value: "", label: "anything" }, ...choices]}
                        onChange={(event) => change({ value: event.currentTarget.value })}
                      />
                    ) : field?.type === "enum" ? (
                      <TextInput
                        {...value}
                        placeholder="anything"
                        onChange={(event) => change({ value: event.currentTarget.value })}
                      />
                    ) : (
                      <NumberInput
                        {...value}
                        placeholder="anything"
                        onChange={(given) => change({ value: String(given) })}
                      />
                    )}
                    {draft.conditions.length > 1 && (
                      <CloseButton
                        aria-label="Remove the condition"
                        onClick={() => set({ conditions: draft.conditions.toSpliced(at, 1) })}
                      />
                    )}
                    {at === draft.conditions.length - 1 && (
                      <Button
                        variant="subtle"
                        color="gray"
                        px={8}
                        leftSection={<IconPlus size={14} />}
                        aria-label="And another condition"
                        onClick={() => set({ conditions: [...draft.conditions, conditionOn(layer)] })}
                      >
                        And
                      </Button>
                    )}
                  </Group>
                );
              })}
            </Stack>
          </Input.Wrapper>
        </Group>
        <Group align="start" gap="sm">
          <NativeSelect
            label="Month"
            miw={150}
            data={[{ value: "0", label: "Any" }, ...MONTHS]}
            value={draft.month}
            onChange={(event) => set({ month: Number(event.currentTarget.value) })}
          />
          <TextInput
            label="From"
            type="date"
            max="9999-12-31"
            value={draft.from}
            onChange={(event) => set({ from: event.currentTarget.value })}
          />
          <TextInput
            label="To"
            type="date"
            max="9999-12-31"
            value={draft.to}
            error={isBackwards && "This lies before the start."}
            onChange={(event) => set({ to: event.currentTarget.value })}
          />
          <Input.Wrapper
            label={`Area: ${corners ? counted(corners, "corner") : "everywhere"}`}
            labelElement="div"
            error={refused === draft.area && "An area needs three corners. Add more, or remove it."}
            errorProps={{ role: "alert", mt: 4 }}
          >
            <Group gap={6}>
              <Button
                variant="default"
                leftSection={<IconPolygon size={16} />}
                onClick={() => (drawing ? unlessUnfinished(() => onDraw(false)) : onDraw(true))}
              >
                {drawing ? "Finish the area" : "Draw an area"}
              </Button>
              <Button variant="default" onClick={onUseView}>
                What the map shows
              </Button>
              {corners > 0 && <CloseButton aria-label="Remove the area" onClick={() => set({ area: [] })} />}
            </Group>
          </Input.Wrapper>
          <Button type="submit" ml="auto" mt={25} leftSection={<IconSearch size={16} />} loading={busy}>
            Search
          </Button>
        </Group>
      </Stack>
    </Card>
  );
}
