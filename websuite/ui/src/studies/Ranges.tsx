import { Select, TextInput } from "@mantine/core";
import type { Schemas } from "../api/client";
import { Section } from "../shell/layout";
import { labelOf } from "../shuttle/fields";
import { type Faults, RANGE_LABELS } from "./controls";
import { NEW_RANGE, type RangeRow } from "./draft";
import { RowsOf } from "./RowsOf";

type Field = Schemas["PublishedField"];
const SPREADS = { even: "Evenly", log: "By the logarithm", values: "Listed values" };

/** Where the model gives a parameter's limits or choices, they are the first range. */
function rangeFor({ name, type, choices, ge, le }: Field): RangeRow {
  const values = type === "bool" ? "false, true" : type === "enum" ? choices.join(", ") : type === "text" ? "" : null;
  return { ...NEW_RANGE, name, low: String(ge ?? ""), high: String(le ?? ""), values };
}

/** `fields` are the model's. A command's parameters are named freely. */
export function Ranges(props: {
  rows: RangeRow[];
  fields?: Field[];
  faults: Faults;
  onChange: (rows: RangeRow[]) => void;
}) {
  const { fields, ...list } = props;
  return (
    <Section
      title="Parameters"
      lead={`What the algorithm may vary.${fields ? " The others keep the SimConfig's values." : ""}`}
    >
      <RowsOf noun="parameter" blank={NEW_RANGE} {...list}>
        {(row, change, faultOf) => {
          const field = fields?.find(({ name }) => name === row.name);
          const input = (key: keyof typeof RANGE_LABELS, flex: string, placeholder?: string) => (
            <TextInput
              {...{ flex, placeholder }}
              label={RANGE_LABELS[key]}
              error={faultOf(key)}
              required={key !== "step"}
              withAsterisk={false}
              value={row[key] ?? ""}
              onChange={({ target }) => change({ [key]: target.value })}
            />
          );
          return (
            <>
              {fields ? (
                <Select
                  label={RANGE_LABELS.name}
                  flex="2 1 200px"
                  required
                  withAsterisk={false}
                  searchable
                  nothingFoundMessage="The model publishes no such parameter"
                  data={fields.map((each) => ({ value: each.name, label: labelOf(each) }))}
                  value={field?.name ?? null}
                  onChange={(chosen) => change(rangeFor(fields.find(({ name }) => name === chosen)!))}
                />
              ) : (
                input("name", "2 1 200px")
              )}
              <Select
                label="Spread"
                flex="1 1 150px"
                data={Object.entries(SPREADS).map(([value, label]) => ({ value, label }))}
                value={row.values !== null ? "values" : row.log ? "log" : "even"}
                onChange={(spread) =>
                  change({ log: spread === "log", values: spread === "values" ? (row.values ?? "") : null })
                }
              />
              {row.values !== null ? (
                input("values", "3 1 320px")
              ) : (
                <>
                  {input("low", "1 1 100px")}
                  {input("high", "1 1 100px")}
                  {input("step", "1 1 100px", field?.type === "int" ? "1" : "Any")}
                </>
              )}
            </>
          );
        }}
      </RowsOf>
    </Section>
  );
}
