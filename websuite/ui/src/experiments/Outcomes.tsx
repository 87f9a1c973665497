import { Select, SimpleGrid } from "@mantine/core";
import type { Schemas } from "../api/client";
import { Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { RowsOf } from "../studies/RowsOf";

export type Outcome = Schemas["ExperimentOutcome"];

export const NEW_OUTCOME: Outcome = { indicator: "", statistic: "last" };
const STATISTICS = { last: "At the end", mean: "Mean", peak: "Peak", lowest: "Lowest", total: "Total" };

/** The model tells scripts which of its indicators are numbers. A model that takes no scripts does not. */
function numbersOf({ indicators, vocabulary }: Schemas["ModelInterface"]): string[] {
  const known = vocabulary?.values?.filter(({ source }) => source === "indicator") ?? [];
  return known.length ? known.map(({ name }) => name) : indicators;
}

type Props = { rows: Outcome[]; published: Schemas["ModelInterface"]; onChange: (rows: Outcome[]) => void };

export function Outcomes({ published, ...list }: Props) {
  return (
    <Section
      title="What to compare"
      lead="Each outcome is one number from a run. The more you compare, the more replicates it takes."
    >
      <RowsOf noun="outcome" blank={NEW_OUTCOME} faults={{}} {...list}>
        {(row, change) => (
          <SimpleGrid
            flex={1}
            cols={{ base: 2, md: 5 }}
            spacing="xs"
            verticalSpacing="xs"
            style={{ alignItems: "end" }}
          >
            <Select
              label="Indicator"
              required
              withAsterisk={false}
              searchable
              data={numbersOf(published)}
              value={row.indicator || null}
              onChange={(value) => change({ indicator: value ?? "", name: null })}
            />
            <Select
              label="Which value"
              data={Object.entries(STATISTICS).map(([value, label]) => ({ value, label }))}
              value={row.statistic}
              onChange={(value) =>
                change({
                  statistic: value as Outcome["statistic"],
                  name: null,
                  ...(value === "last" && { first_tick: 0 }),
                })
              }
            />
            {row.statistic !== "last" && (
              <NumberInput
                label="From tick"
                placeholder="0"
                allowDecimal={false}
                min={0}
                value={row.first_tick || ""}
                onChange={(value) => change({ first_tick: value || 0 })}
              />
            )}
            <NumberInput
              label={row.statistic === "last" ? "At tick" : "To tick"}
              placeholder="The last"
              allowDecimal={false}
              min={0}
              value={row.last_tick ?? ""}
              onChange={(value) => change({ last_tick: value === "" ? null : value })}
            />
            <NumberInput
              label="Matters from"
              placeholder="Any difference"
              min={0}
              value={row.matters ?? ""}
              onChange={(value) => change({ matters: value || null })}
            />
          </SimpleGrid>
        )}
      </RowsOf>
    </Section>
  );
}
