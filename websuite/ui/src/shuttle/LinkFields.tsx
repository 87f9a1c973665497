/** Where a layer's links come from: a dataset, or a generator with its figures. */
import { Select, SimpleGrid } from "@mantine/core";
import { NumberInput } from "../shell/NumberInput";
import { labelOf, plain } from "../shell/wording";
import { type Check, problemsUnder } from "./check";
import type { Editing, Layer } from "./editing";
import { type Figure, type Generator, GENERATORS, generatorsFor, withGenerator } from "./links";

const GENERATED = "\n"; // in front of a generator's name, since no dataset's name has it

type Props = { editing: Editing; layer: Layer; datasets: string[]; check?: Check };

export function LinkFields({ editing, layer, datasets, check }: Props) {
  const given = editing.given ?? {};
  const chosen = given.generator ? GENERATORS[given.generator] : undefined;
  const figures = Object.entries(chosen?.figures ?? {}) as [Figure, [number, string]][];
  const take = (value: string | null) => {
    editing.aim(undefined);
    if (value?.startsWith(GENERATED)) editing.setLayer(withGenerator(given, value.slice(1) as Generator));
    else if (value) editing.takeDataset(value);
  };
  return (
    <>
      <Select
        label="Comes from"
        description={[joins(layer), chosen?.about].filter(Boolean).join(" ")}
        placeholder="Nothing: the layer starts empty"
        value={given.generator ? GENERATED + given.generator : (given.from ?? null)}
        onChange={take}
        data={[
          { group: "Datasets", items: [...new Set([...datasets, ...(given.from ? [given.from] : [])])] },
          {
            group: "Generated",
            items: generatorsFor(layer).map((name) => ({ value: GENERATED + name, label: GENERATORS[name].label })),
          },
        ]}
      />
      {figures.length > 0 && (
        <SimpleGrid type="container" cols={{ base: 1, "420px": figures.length }} spacing="sm">
          {figures.map(([name, [, about]]) => (
            <NumberInput
              key={`${given.generator} ${name}`}
              label={labelOf(name)}
              description={about}
              allowDecimal={name !== "neighbours"}
              min={name === "neighbours" ? 1 : 0}
              max={name === "rewiring" ? 1 : undefined}
              value={given[name] ?? ""}
              error={problemsUnder(check, `layers.${layer.name}.${name}`).map(({ message }) => plain(message))[0]}
              onChange={(value) => editing.setLayer({ ...given, [name]: value === "" ? null : value })}
            />
          ))}
        </SimpleGrid>
      )}
    </>
  );
}

function joins({ tail_layer, head_layer, directed }: Layer): string {
  if (directed) return `These links lead from ${tail_layer} to ${head_layer}.`;
  return `These links join ${tail_layer} with ${tail_layer === head_layer ? "each other" : head_layer}.`;
}

/** What the expression for one end of a link must give. Undefined for any other slot. */
export function aboutEnd(editing: Editing, layer: Layer, slot: string): string | undefined {
  if (layer.kind !== "links" || (slot !== "tail" && slot !== "head")) return undefined;
  const name = (slot === "tail" ? layer.tail_layer : layer.head_layer) ?? "";
  const key = editing.config.mapping.layers?.[name]?.key;
  return key
    ? `One of ${name}, by their key: ${key}.`
    : `One of ${name}. Unless that layer has a “Key”, by its number from 0, or its id in the same GraphML file.`;
}
