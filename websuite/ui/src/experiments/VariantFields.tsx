/** The fields of one variant. The server checks it against the data as the user types. */
import { Box, Group, Select, SimpleGrid, Stack, TextInput } from "@mantine/core";
import { IconX } from "@tabler/icons-react";
import { useMemo } from "react";
import { datasetChoices, useUsable } from "../data/datasets";
import { IconButton } from "../shell/dialogs";
import { counted } from "../shell/format";
import { NumberInput } from "../shell/NumberInput";
import { Verdict } from "../shell/Verdict";
import { type Check, useCheck } from "../shuttle/check";
import { aboutField } from "../shuttle/fields";
import { ScriptsChange } from "./ScriptsChange";
import {
  type Behaviour,
  type Change,
  configWith,
  keyOf,
  type Origin,
  parametersOf,
  possibleChanges,
  titleOf,
  type VariantDraft,
} from "./variants";

type ChangeProps = { change: Change; origin: Origin; check?: Check; onChange: (value: Change["value"]) => void };

function ParameterChange({ change, origin, onChange }: ChangeProps) {
  const field = parametersOf(origin).find(({ name }) => name === change.name);
  const label = titleOf(change) + (field?.unit ? ` (${field.unit})` : "");
  const look = { label, description: field && aboutField(field), required: true, withAsterisk: false };
  const value = change.value as boolean | number | string | undefined;
  if (field?.type === "bool" || field?.type === "enum") {
    const choose = (text: string | null) => onChange(field.type === "bool" ? text === "true" : text!);
    return (
      <Select
        {...look}
        data={field.type === "bool" ? ["true", "false"] : field.choices}
        value={value?.toString() ?? null}
        onChange={choose}
      />
    );
  }
  if (field?.type === "text")
    return (
      <TextInput
        {...look}
        required={false}
        value={String(value ?? "")}
        onChange={({ target }) => onChange(target.value)}
      />
    );
  return (
    <NumberInput
      {...look}
      allowDecimal={field?.type !== "int"}
      defaultValue={value as number}
      onValueChange={({ floatValue }) => onChange(floatValue)}
    />
  );
}

function ChangeField(props: ChangeProps) {
  const { change, origin, check, onChange } = props;
  const { kind, name, value } = change;
  const datasets = useUsable().data ?? [];
  const label = titleOf(change);
  if (kind === "parameter") return <ParameterChange {...props} />;
  if (kind === "behaviour") return <ScriptsChange value={value as Behaviour} onChange={onChange} />;
  if (kind === "count")
    return (
      <NumberInput
        label={label}
        required
        withAsterisk={false}
        allowDecimal={false}
        min={0}
        defaultValue={value as number}
        onValueChange={({ floatValue }) => onChange(floatValue)}
      />
    );
  if (kind === "dataset")
    return (
      <Select
        label={label}
        description="Another dataset, or another version, with the same columns"
        searchable
        data={datasetChoices(datasets)}
        value={value as string}
        onChange={(id) => id && onChange(id)}
      />
    );
  const source = origin.config.datasets[origin.config.mapping.layers?.[name]?.from ?? ""];
  const columns = datasets.find(({ id }) => id === source)?.content?.fields ?? [];
  const rows = kind === "where" ? check?.rows[name] : undefined;
  const about = [
    kind === "where" && "Only the rows for which this holds.",
    columns.length > 0 && `Columns: ${columns.slice(0, 30).join(", ")}`,
  ];
  return (
    <Stack gap={6}>
      <TextInput
        label={label}
        description={about.filter(Boolean).join(" ")}
        placeholder={kind === "where" ? "Left empty: all rows" : undefined}
        className="code"
        spellCheck={false}
        autoComplete="off"
        styles={{ input: { fontFamily: "var(--mantine-font-family-monospace)" } }}
        value={value as string}
        onChange={({ target }) => onChange(target.value)}
      />
      {rows && (
        <Verdict level={rows.kept < rows.total ? "good" : "warning"}>
          {`Keeps ${rows.kept.toLocaleString("en")} of ${counted(rows.total, "row")}.`}
        </Verdict>
      )}
    </Stack>
  );
}

/** A warning is shown only if it is about what the variant changes. */
function problemsOf(check: Check | undefined, changes: Change[]): Check["problems"] {
  const isChanged = (key: string) => changes.some(({ kind, name }) => key === `layers.${name}.${kind}`);
  return check?.problems.filter(({ key, severity }) => severity === "error" || isChanged(key)) ?? [];
}

type Props = {
  draft: VariantDraft;
  origin: Origin;
  example: string;
  onChange: (changes: Partial<VariantDraft>) => void;
};

export function VariantFields({ draft, origin, example, onChange }: Props) {
  const { changes, fields } = draft;
  const config = useMemo(
    () => configWith(origin.config, { name: "", changes, fields }),
    [origin.config, changes, fields],
  );
  const { check } = useCheck(config);
  const taken = new Set(changes.map(keyOf));
  const groups = Object.entries(possibleChanges(origin)).map(([group, all]) => ({
    group,
    left: all.filter((each) => !taken.has(keyOf(each))),
  }));
  const add = (key: string | null) => {
    const chosen = groups.flatMap(({ left }) => left).find((each) => keyOf(each) === key);
    if (chosen) onChange({ changes: [...changes, chosen] });
  };
  return (
    <Stack gap="sm" flex={1} miw={0}>
      <SimpleGrid cols={{ base: 1, sm: 2 }} verticalSpacing="xs">
        <TextInput
          label="Name"
          placeholder={example}
          required
          withAsterisk={false}
          maxLength={100}
          value={draft.name}
          onChange={({ target }) => onChange({ name: target.value })}
        />
        <Select
          key={changes.length} // so that what was searched for is cleared
          label="Add a change"
          placeholder="A parameter, filter, dataset, script or order"
          searchable
          maxDropdownHeight={360}
          data={groups.map(({ group, left }) => ({
            group,
            items: left.map((each) => ({ value: keyOf(each), label: titleOf(each) })),
          }))}
          value={null}
          onChange={add}
        />
      </SimpleGrid>
      {changes.map((change, at) => (
        <Group
          key={keyOf(change)}
          align="start"
          wrap="nowrap"
          gap="xs"
          pl="sm"
          style={{ borderLeft: "2px solid var(--mantine-color-default-border)" }}
        >
          <Box flex={1} miw={0}>
            <ChangeField
              change={change}
              origin={origin}
              check={check}
              onChange={(value) => onChange({ changes: changes.with(at, { ...change, value }) })}
            />
          </Box>
          <IconButton
            label={`Remove the change: ${titleOf(change)}`}
            onClick={() => onChange({ changes: changes.toSpliced(at, 1) })}
          >
            <IconX size={16} />
          </IconButton>
        </Group>
      ))}
      {changes.length > 0 &&
        problemsOf(check, changes).map(({ key, severity, message }) => (
          <Verdict key={key + message} level={severity}>{`${key}: ${message}`}</Verdict>
        ))}
    </Stack>
  );
}
