import { Select, SimpleGrid, TextInput } from "@mantine/core";
import { useUsable } from "../data/datasets";
import { options } from "../projects/project";
import { Section } from "../shell/layout";
import { NEW_OBJECTIVE, type ObjectiveRow } from "./draft";
import { RowsOf } from "./RowsOf";

type Key = keyof ObjectiveRow;
type Props = { rows: ObjectiveRow[]; indicators?: string[]; seeks: boolean; onChange: (rows: ObjectiveRow[]) => void };

const choices = (labels: Record<string, string>) => Object.entries(labels).map(([value, label]) => ({ value, label }));
const COMMON = { mean: "Mean", min: "Least", max: "Greatest" };
const STATISTICS = choices({ last: "Last value", ...COMMON, sum: "Sum", observed: "Distance to observed" });
const REPLICATES = choices({ ...COMMON, median: "Median", deviation: "Standard deviation" });
const GOALS = choices({ minimise: "Minimise", maximise: "Maximise" });

/** `indicators` are the model's. `seeks` says whether the algorithm has a use for a goal. */
export function Objectives({ indicators, seeks, ...list }: Props) {
  const tables = useUsable().data?.filter(({ content }) => content?.kind === "table") ?? [];
  return (
    <Section title="Objectives" lead="Each turns an indicator into one number for a point.">
      <RowsOf noun="objective" blank={NEW_OBJECTIVE} {...list}>
        {(row, change) => {
          const input = (key: Key, label: string, placeholder: string) => (
            <TextInput
              {...{ label, placeholder }}
              value={row[key]}
              onChange={({ target }) => change({ [key]: target.value })}
            />
          );
          const select = (key: Key, label: string, data: (string | { value: string; label: string })[]) => (
            <Select
              {...{ label, data }}
              required
              withAsterisk={false}
              value={row[key] || null}
              onChange={(value) => change({ [key]: value ?? "" })}
            />
          );
          const columns = tables.find(({ id }) => id === row.dataset)?.content?.fields ?? [];
          return (
            <SimpleGrid flex={1} cols={{ base: 1, xs: 2, md: 4 }} spacing="xs" verticalSpacing="xs">
              {indicators
                ? select("indicator", "Indicator", indicators)
                : input("indicator", "Indicator", "A key of its output")}
              {input("change_every", "Its increase every", "Ticks. Left empty: its value")}
              {select("statistic", "Over the run", STATISTICS)}
              {select("replicates", "Over the replicates", REPLICATES)}
              {row.statistic === "observed" ? (
                <>
                  {select("dataset", "Observed dataset", options(tables))}
                  {select("time", "Column of times", columns)}
                  {select("value", "Column of values", columns)}
                </>
              ) : (
                <>
                  {input("first_tick", "From tick", "0")}
                  {input("last_tick", "To tick", "The last")}
                  {input("target", "Distance to a target", "None")}
                </>
              )}
              {input("name", "Name of the objective", row.indicator)}
              {input("above", "Viable above", "No limit")}
              {input("below", "Viable below", "No limit")}
              {seeks && select("goal", "Goal", GOALS)}
            </SimpleGrid>
          );
        }}
      </RowsOf>
    </Section>
  );
}
