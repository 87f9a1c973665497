/** The middle pane: where one layer's content comes from, its expressions, and a preview of what they give. */
import { Button, Flex, Select, SimpleGrid, Stack, Switch } from "@mantine/core";
import { useState } from "react";
import { useProject } from "../projects/project";
import { counted, figure } from "../shell/format";
import { Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Verdict } from "../shell/Verdict";
import { plain } from "../shell/wording";
import { type Check, problemsUnder } from "./check";
import { ChoiceButtons } from "./Choices";
import { suits } from "./DatasetsPane";
import { type Editing, type Layer, type LayerMapping, slotsOf } from "./editing";
import { Expression, Palette } from "./Expression";
import { aboutField, labelOf, placeholderOf } from "./fields";
import { GapChoice } from "./Gaps";
import { aboutEnd, LinkFields } from "./LinkFields";
import { GENERATORS } from "./links";
import { NetworkFields } from "./NetworkFields";
import { OrderChoice } from "./OrderChoice";
import { Preview } from "./Preview";

const SCATTERED = "";
const SLOTS: Record<string, [label: string, description: string]> = {
  value: ["value", "The number that each row gives the layer."],
  tail: ["From", "The key of the agent at which an edge starts."],
  head: ["To", "The key of the agent at which it ends."],
  where: ["Only rows where", 'A condition, as in species == "marula".'],
  repeat: ["Agents for each row", "As in herd_size, where a row stands for several."],
  spread: ["Spread", "The radius around its row's point within which an agent starts."],
  key: ["Key", "The column by which links and other layers name these agents."],
  group_by: ["Household", "A column or field of the agents, as in home_id, or floor(agent_number() / 4)."],
  head_group_by: [
    "Household at the other end",
    "The same for the agents at which links end, if it is called otherwise.",
  ],
  place_by: ["Key of the row's place", "The column that names it, as in home_id."],
  place_key: ["Key among the places", "Their column that holds that name, if it is called otherwise."],
};

const CELL_VALUE = [
  "value",
  'Left empty: each cell as it is. To change its unit: convert(value, "K", "degC").',
] as const;

export function LayerPane({ editing, layer, check }: { editing: Editing; layer: Layer; check?: Check }) {
  const { canEdit } = useProject();
  const [opened, setOpened] = useState(""); // the layer whose options stay open, even if they are emptied
  const given = editing.given ?? {};
  const set = (part: LayerMapping) => editing.setLayer({ ...given, ...part });
  const agents = layer.kind === "agents";
  const links = layer.kind === "links";
  const movable = agents && !layer.has_polygons; // whether the mapping says how many there are, and where
  const source = editing.datasetOf(given.from);
  const gridded = source?.content?.kind === "raster";
  const scattered = movable && !given.from && typeof given.count === "number";
  const unplaced = scattered || (movable && source?.content?.kind === "table" && !given.place_in);
  const placing = given.place_in ? ["place_by", "place_key"] : [];
  const shapes = Object.keys((editing.datasetOf(given.place_in) ?? source)?.content?.geometry_types ?? {});
  const slots =
    (layer.kind === "raster" || links) && !given.from && !given.generator ? [] : slotsOf(layer, given, source);
  const optional =
    given.from && !gridded ? ["where", ...(movable ? ["repeat", "spread"] : []), ...(agents ? ["key"] : [])] : [];
  const figures = given.generator ? Object.keys(GENERATORS[given.generator].figures) : [];
  const names = (kind: Layer["kind"]) =>
    Object.keys(editing.offered).filter((name) => {
      const dataset = editing.datasetOf(name);
      return dataset && suits({ ...layer, kind }, dataset);
    });

  const key = `layers.${layer.name}`;
  const problems = problemsUnder(check, key);
  const beside = problems.filter(
    (each) =>
      each.severity === "error" &&
      [...slots, ...placing, ...figures, ...(agents ? ["order"] : [])].some((slot) => each.key === `${key}.${slot}`),
  );
  const expression = (slot: string) => {
    const field = layer.fields?.find(({ name }) => slot === `fields.${name}`);
    const hint = field?.type === "text" ? ' Give a column, or a constant in double quotes, as in "calm".' : "";
    const [label, about] = field
      ? [labelOf(field), aboutField(field) + hint]
      : gridded && slot === "value"
        ? CELL_VALUE
        : SLOTS[slot]!;
    const rows = slot === "where" && given.where ? check?.rows[layer.name] : undefined;
    const description = rows
      ? `Keeps ${figure(rows.kept)} of ${counted(rows.total, "row")}, and leaves out ${figure(rows.total - rows.kept)}.`
      : (aboutEnd(editing, layer, slot) ?? about);
    const problem = problems.find((each) => each.severity === "error" && each.key === `${key}.${slot}`);
    const isMeasured = layer.kind === "network" && field?.name === "length" && source?.content?.kind === "vector";
    const placeholder = field
      ? isMeasured
        ? "Left empty: the length of its line"
        : placeholderOf(field)
      : slot === "value" && layer.kind === "vector"
        ? "Left empty: 1"
        : links && source?.content?.own_nodes && (slot === "tail" || slot === "head")
          ? "Left empty: as the file says"
          : undefined;
    return (
      <Expression
        key={slot}
        editing={editing}
        slot={slot}
        label={label}
        description={description}
        placeholder={placeholder}
        error={problem && plain(problem.message)}
      />
    );
  };
  const choose = (label: string, setting: "density" | "within", unset: string, data: string[]) => (
    <Select
      label={label}
      value={given[setting] ?? ""}
      onChange={(value) => set({ [setting]: value || null })}
      data={[{ value: "", label: unset }, ...data]}
    />
  );

  return (
    <Section
      title={labelOf(layer)}
      lead={layer.description?.split("\n\n")[0]}
      actions={
        canEdit &&
        editing.given && (
          <Button size="compact-xs" variant="subtle" color="gray" onClick={() => editing.setLayer(undefined)}>
            Clear
          </Button>
        )
      }
    >
      <Flex component="fieldset" direction="column" className="unadorned" gap="sm" disabled={!canEdit}>
        {links ? (
          <LinkFields editing={editing} layer={layer} datasets={names("links")} check={check} />
        ) : (
          <SimpleGrid type="container" cols={{ base: 1, "420px": unplaced ? 2 : 1 }} spacing="sm">
            <Select
              label="Comes from"
              placeholder={
                agents || layer.required === false
                  ? "Nothing: the layer starts empty"
                  : "Choose here, or click a dataset on the right"
              }
              nothingFoundMessage="No dataset here is of this kind. Add one on the right."
              value={given.from ?? (scattered ? SCATTERED : null)}
              onChange={(name) =>
                name
                  ? editing.takeDataset(name)
                  : editing.setLayer({ fields: given.fields, order: given.order, count: 1000 })
              }
              data={[
                ...(movable ? [{ value: SCATTERED, label: "A number of agents, scattered" }] : []),
                ...new Set([...names(layer.kind), ...(given.from ? [given.from] : [])]),
              ]}
            />
            {scattered && (
              <NumberInput
                label="How many"
                allowDecimal={false}
                allowNegative={false}
                value={given.count!}
                onChange={(count) => set({ count: Number(count) })}
              />
            )}
            {(unplaced || given.density) &&
              choose("More where this is high", "density", "Spread evenly", names("raster"))}
            {(unplaced || given.within) && choose("Only within", "within", "The whole area", names("vector"))}
            {movable &&
              given.from &&
              (given.place_in ||
                (!given.density && !given.within && names("vector").some((name) => name !== given.from))) && (
                <Select
                  label="Start at places in"
                  value={given.place_in ?? ""}
                  onChange={(name) =>
                    set(name ? { place_in: name } : { place_in: null, place_by: null, place_key: null })
                  }
                  data={[
                    { value: "", label: "No other dataset" },
                    ...new Set([...names("vector").filter((name) => name !== given.from), given.place_in ?? []].flat()),
                  ]}
                />
              )}
          </SimpleGrid>
        )}
        {given.scatter && (
          <Switch
            label="Scatter the rows, although they seem to have coordinates"
            checked
            onChange={() => set({ scatter: false })}
          />
        )}
        {placing.map(expression)}
        {gridded && !agents && <GapChoice given={given} set={set} />}
        {canEdit && slots.length > 0 && <Palette editing={editing} />}
        {slots.flatMap((slot) => [
          expression(slot),
          ...beside
            .filter((problem) => problem.key === `${key}.${slot}` && problem.choices.length)
            .map((problem) => <ChoiceButtons key={problem.key} problem={problem} editing={editing} />),
        ])}
        {layer.kind === "network" && given.from && <NetworkFields editing={editing} layer={layer} check={check} />}
        {optional.length > 0 && (
          <details
            open={opened === layer.name || optional.some((slot) => given[slot as "where"]) || !!given.drop_unknown}
            onInput={() => setOpened(layer.name)}
          >
            <summary>More options</summary>
            <Stack gap="sm" mt="xs">
              {optional.map(expression)}

              {movable && (given.all_inside || shapes.some((kind) => kind !== "Point")) && (
                <Switch
                  label="A shape that reaches outside the area still gives all its agents"
                  checked={!!given.all_inside}
                  onChange={({ target }) => set({ all_inside: target.checked })}
                />
              )}
              {links && (
                <Switch
                  label="Leave out rows whose agents do not exist"
                  checked={!!given.drop_unknown}
                  onChange={({ target }) => set({ drop_unknown: target.checked })}
                />
              )}
              {layer.kind === "series" && (
                <Select
                  label="Between stations"
                  value={given.in_space ?? "nearest"}
                  onChange={(value) => set({ in_space: value as LayerMapping["in_space"] })}
                  data={[
                    { value: "nearest", label: "The nearest" },
                    { value: "inverse_distance", label: "Weighted by distance" },
                  ]}
                />
              )}
            </Stack>
          </details>
        )}
        {agents && (
          <OrderChoice
            editing={editing}
            layer={layer}
            error={problemsUnder(check, `${key}.order`).map(({ message }) => plain(message))[0]}
          />
        )}
      </Flex>
      {problems
        .filter((problem) => !beside.includes(problem) && !problem.choices.length)
        .map((problem) => (
          <Verdict key={problem.key + problem.message} level={problem.severity}>
            {problem.message}
          </Verdict>
        ))}
      <Preview check={check} layer={layer.name} />
    </Section>
  );
}
