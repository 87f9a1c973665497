/** A setting's value in a comparison, in the words of its control. */
import { Code, Text } from "@mantine/core";
import { labelOf } from "../shell/wording";
import { isFields } from "./merging";

type Names = Record<string, string>;

function isEmpty(value: unknown): boolean {
  return value == null || value === "" || (typeof value === "object" && !Object.keys(value).length);
}

function inWords(value: unknown, names: Names): string {
  if (typeof value === "string") return Object.hasOwn(names, value) ? names[value]! : value;
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map((item) => inWords(item, names)).join(value.some(isFields) ? "\n" : ", ");
  if (!isFields(value)) return String(value);
  const given = Object.entries(value).filter(
    ([key, inner]) => !isEmpty(inner) && inner !== false && !(key === "in_space" && inner === "nearest"),
  );
  const text = (inner: unknown) => (isFields(inner) ? `(${inWords(inner, names)})` : inWords(inner, names));
  return given.map(([key, inner]) => `${labelOf(key) ?? inWords(key, names)}: ${text(inner)}`).join("; ");
}

export function Value({ value, names }: { value: unknown; names: Names }) {
  if (isEmpty(value)) {
    return (
      <Text size="sm" c="dimmed">
        Nothing
      </Text>
    );
  }
  return (
    <Code block mah={240} tabIndex={0} style={{ whiteSpace: "pre-wrap", overflowWrap: "anywhere" }}>
      {inWords(value, names)}
    </Code>
  );
}
