/** Where a layer has no data: the question that a check asks, and the setting that answers it. */
import { Alert, Button, Group, NumberInput, Select, SimpleGrid, Stack } from "@mantine/core";
import { useProject } from "../projects/project";
import { type Check, openChoices, withoutAdvice } from "./check";
import type { Editing, LayerMapping } from "./editing";

export function GapQuestions({ check, editing }: { check: Check; editing: Editing }) {
  const { canEdit } = useProject();
  const { layers = {} } = editing.config.mapping;
  return openChoices(check).map(({ key, message, choices }) => {
    const name = key.split(".").slice(1, -1).join(".");
    const take = (settings: LayerMapping) =>
      editing.setMapping({ layers: { ...layers, [name]: { ...layers[name], ...settings } } });
    return (
      <Alert key={key} color="yellow" role="group" title={`What should “${name}” give where it has no data?`}>
        <Stack gap="xs">
          {withoutAdvice(message)}
          {canEdit && (
            <Group gap={6}>
              {choices.map(({ label, settings }) => (
                <Button key={label} size="xs" variant="default" onClick={() => take(settings)}>
                  {label}
                </Button>
              ))}
            </Group>
          )}
        </Stack>
      </Alert>
    );
  });
}

export function GapChoice({ given, set }: { given: LayerMapping; set: (part: LayerMapping) => void }) {
  const chosen = given.no_data ?? "";
  const isNumber = typeof chosen === "number";
  return (
    <SimpleGrid cols={isNumber ? 2 : 1} spacing="sm">
      <Select
        label="Where it has no data"
        value={isNumber ? "number" : chosen}
        onChange={(value) => set({ no_data: value === "number" ? 0 : value || null })}
        data={[
          { value: "", label: "Ask, if agents start there" },
          { value: "nearest", label: "Take the nearest cell" },
          { value: "number", label: "Take a number" },
          { value: "keep", label: "Give NaN: the model allows for it" },
        ]}
      />
      {isNumber && (
        <NumberInput
          label="That number"
          defaultValue={chosen}
          onValueChange={({ floatValue }) => set({ no_data: floatValue ?? 0 })}
        />
      )}
    </SimpleGrid>
  );
}
