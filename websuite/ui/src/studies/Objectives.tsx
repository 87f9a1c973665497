import { type ComboboxData, Select, SimpleGrid, TextInput } from "@mantine/core";
import { datasetChoices, newest, useUsable } from "../data/datasets";
import { Section } from "../shell/layout";
import { type Faults, OBJECTIVE_LABELS } from "./controls";
import { controlsOf, nameOf, NEW_OBJECTIVE, type ObjectiveRow } from "./draft";
import { RowsOf } from "./RowsOf";
import type { Method } from "./study";

type Key = keyof ObjectiveRow;
type Props = {
  rows: ObjectiveRow[];
  indicators?: string[];
  method: Method;
  faults: Faults;
  onChange: (rows: ObjectiveRow[]) => void;
};

const choices = (labels: Record<string, string>) => Object.entries(labels).map(([value, label]) => ({ value, label }));
const COMMON = { mean: "Mean", min: "Least", max: "Greatest" };
const STATISTICS = choices({ last: "Last value", ...COMMON, sum: "Sum", observed: "Distance to observed" });
const REPLICATES = choices({ ...COMMON, median: "Median", deviation: "Standard deviation" });
const GOALS = choices({ minimise: "Minimise", maximise: "Maximise" });
const PLACEHOLDERS: Partial<Record<Key, string>> = {
  indicator: "A key of its output",
  change_every: "Ticks. Left empty: its value",
  first_tick: "0",
  last_tick: "The last",
  target: "None",
  above: "No limit",
  below: "No limit",
};

/** `indicators` are the model's. */
export function Objectives({ indicators, method, ...list }: Props) {
  const tables = useUsable().data?.filter(({ content }) => content?.kind === "table") ?? [];
  return (
    <Section title="Objectives" lead="Each turns an indicator into one number for a point.">
      <RowsOf noun="objective" blank={NEW_OBJECTIVE} {...list}>
        {(row, change, faultOf) => {
          const columns = tables.find(({ id }) => id === row.dataset)?.content?.fields ?? [];
          const lists: Partial<Record<Key, ComboboxData>> = {
            indicator: indicators,
            statistic: STATISTICS,
            replicates: REPLICATES,
            dataset: datasetChoices(newest(tables, [row.dataset])),
            time: columns,
            value: columns,
            goal: GOALS,
          };
          const control = (key: Key) => {
            const shared = { label: OBJECTIVE_LABELS[key], error: faultOf(key), withAsterisk: false };
            return lists[key] ? (
              <Select
                key={key}
                {...shared}
                required
                data={lists[key]}
                value={row[key] || null}
                onChange={(value) => change({ [key]: value ?? "" })}
              />
            ) : (
              <TextInput
                key={key}
                {...shared}
                required={key === "indicator"}
                placeholder={key === "name" ? nameOf(row) : PLACEHOLDERS[key]}
                value={row[key]}
                onChange={({ target }) => change({ [key]: target.value })}
              />
            );
          };
          return (
            <SimpleGrid flex={1} cols={{ base: 1, xs: 2, md: 4 }} spacing="xs" verticalSpacing="xs">
              {controlsOf(row, method).map(control)}
            </SimpleGrid>
          );
        }}
      </RowsOf>
    </Section>
  );
}
