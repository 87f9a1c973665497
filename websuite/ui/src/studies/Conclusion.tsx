/** An algorithm's latest report. It is any JSON: plain values become facts, and records of records a table. */
import { Stack, Text } from "@mantine/core";
import { figure, titled } from "../shell/format";
import { Facts, Rows } from "../shell/layout";
import type { Study } from "./study";

type Values = Record<string, unknown>;

function isRecord(value: unknown): value is Values {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function shown(value: unknown): string {
  if (Array.isArray(value)) return value.slice(0, 12).map(shown).join(", ") + (value.length > 12 ? ", …" : "");
  if (typeof value === "number") return value && Math.abs(value) < 1e-4 ? value.toExponential(3) : figure(value);
  return typeof value === "string" ? value : value === null || value === undefined ? "–" : JSON.stringify(value);
}

/** Whether its records are alike, as those of each parameter's indices are. */
function isTable(values: Values): values is Record<string, Values> {
  const heads = Object.values(values).map(
    (row) => isRecord(row) && !Object.values(row).some(isRecord) && Object.keys(row).join(),
  );
  return heads.length > 0 && heads.every((head) => head && head === heads[0]);
}

/** The study's latest report, with its objectives under their labels, and with no posterior that is only the prior. */
export function conclusionOf({ summary, labels, only_prior }: Study): Values {
  const labelled = (values: Values, parent?: string): Values =>
    Object.fromEntries(
      Object.entries(values).map(([name, value]) => [
        (parent === "objectives" || parent === "indices") && Object.hasOwn(labels, name) ? labels[name]! : name,
        isRecord(value) ? labelled(value, name) : value,
      ]),
    );
  const shown = labelled(summary ?? {});
  if (only_prior) delete shown.posterior;
  return shown;
}

export function Conclusion({ values, path = [] }: { values: Values; path?: string[] }) {
  const title = path.map(titled).join(" · ");
  if (path.length && isTable(values)) {
    const columns = Object.keys(Object.values(values)[0]!);
    const rows = Object.entries(values).map(([key, row]) => ({
      key,
      cells: [key, ...columns.map((name) => shown(row[name]))],
    }));
    return <Rows head={[title, ...columns.map(titled)]} rows={rows} />;
  }
  const entries = Object.entries<unknown>(values);
  const plain = entries.filter(([, value]) => !isRecord(value));
  return (
    <Stack gap="xs">
      {title && plain.length > 0 && (
        <Text size="sm" fw={600}>
          {title}
        </Text>
      )}
      {plain.length > 0 && (
        <Facts
          facts={Object.fromEntries(plain.map(([name, value]) => [path.length ? name : titled(name), shown(value)]))}
        />
      )}
      {entries.map(
        ([name, value]) => isRecord(value) && <Conclusion key={name} values={value} path={[...path, name]} />,
      )}
    </Stack>
  );
}
