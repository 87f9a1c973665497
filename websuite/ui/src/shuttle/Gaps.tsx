/** What a layer gives where it has no data. */
import { Select, SimpleGrid } from "@mantine/core";
import { NumberInput } from "../shell/NumberInput";
import type { LayerMapping } from "./editing";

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
