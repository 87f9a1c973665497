/** An input for the mapping language, which completes names as one types, and the buttons that build it. */
import { Autocomplete, Button, Group, Menu, Text } from "@mantine/core";
import { IconChevronDown } from "@tabler/icons-react";
import { api } from "../api/client";
import { type Editing, inputId, quoted, textOf } from "./editing";
import { agentsOfSlot } from "./links";

const OPERATORS = {
  "+": "+",
  "−": "-",
  "×": "*",
  "÷": "/",
  "=": "==",
  "<": "<",
  ">": ">",
  and: "and",
  or: "or",
  if: "if",
  else: "else",
};

function useFunctions() {
  return api.useQuery("get", "/api/v1/mapping/functions", {}, { staleTime: "static" }).data ?? [];
}

type Props = {
  editing: Editing;
  slot: string;
  label: string;
  description?: string;
  placeholder?: string;
  error?: string;
};

export function Expression({ editing, slot, ...shown }: Props) {
  const text = textOf(editing.given, slot);
  const functions = useFunctions();
  const columns = [
    ...(editing.datasetOf(editing.mappingOf(slot)?.from)?.content?.fields ?? []),
    ...(agentsOfSlot(editing.layer, slot) ? Object.keys(editing.mappingOf(slot)?.fields ?? {}) : []),
  ];
  const word = /[\p{L}_][\p{L}\p{N}_]*$/u.exec(text)?.[0] ?? "";
  const begins = (name: string) =>
    !!word && !columns.includes(word) && name.toLowerCase().startsWith(word.toLowerCase());
  const head = text.slice(0, text.length - word.length);
  const completions = new Map([
    ...columns.filter(begins).map((name) => [head + quoted(name), name] as const),
    ...functions
      .filter(({ name }) => begins(name))
      .map(({ name, signature }) => [`${head}${name}(`, signature] as const),
  ]);
  return (
    <Autocomplete
      {...shown}
      id={inputId(slot)}
      className={editing.slot === slot ? "code aimed" : "code"}
      spellCheck={false}
      openOnFocus={false}
      value={text}
      onChange={(typed) => editing.setText(slot, typed)}
      onFocus={() => editing.aim(slot)}
      data={[...completions.keys()]}
      filter={({ options }) => options}
      renderOption={({ option }) => <code>{completions.get(option.value)}</code>}
    />
  );
}

export function Palette({ editing }: { editing: Editing }) {
  const functions = useFunctions();
  const field = editing.layer?.fields?.find(({ name }) => `fields.${name}` === editing.slot);
  const values = field?.type === "bool" ? ["true", "false"] : (field?.choices.map((choice) => `"${choice}"`) ?? []);
  const key = (label: string, piece: string) => (
    <Button key={label} size="compact-sm" variant="default" fw={400} miw={28} onClick={() => editing.insert(piece)}>
      {label}
    </Button>
  );
  return (
    <Group gap={4} role="group" aria-label="Build the expression">
      {Object.entries(OPERATORS).map(([label, operator]) => key(label, ` ${operator} `))}
      <Menu position="bottom-start" returnFocus={false}>
        <Menu.Target>
          <Button size="compact-sm" variant="default" fw={400} rightSection={<IconChevronDown size={14} />}>
            Function
          </Button>
        </Menu.Target>
        <Menu.Dropdown mah={340} maw={380} style={{ overflowY: "auto" }}>
          {functions.map(({ name, signature, help }) => (
            <Menu.Item key={name} onClick={() => editing.insert(`${name}()`)}>
              <code>{signature}</code>
              <Text size="xs" c="dimmed">
                {help}
              </Text>
            </Menu.Item>
          ))}
        </Menu.Dropdown>
      </Menu>
      {values.map((value) => key(value, value))}
    </Group>
  );
}
