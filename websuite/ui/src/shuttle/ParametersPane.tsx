import { Select, SimpleGrid, Text, TextInput } from "@mantine/core";
import type { Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { plain } from "../shell/wording";
import { type Check, problemsUnder } from "./check";
import type { Editing } from "./editing";
import { aboutField, labelOf, placeholderOf } from "./fields";

type Parameters = Schemas["PublishedField"][];
export type Values = Record<string, boolean | number | string>;

export function ParametersPane({
  editing,
  parameters,
  check,
}: {
  editing: Editing;
  parameters: Parameters;
  check?: Check;
}) {
  const { canEdit } = useProject();
  return (
    <Section title="Parameters" lead="Values that hold for the whole run.">
      <fieldset className="unadorned" disabled={!canEdit}>
        <ParameterInputs
          parameters={parameters}
          values={editing.config.mapping.parameters ?? {}}
          onChange={(values) => editing.setMapping({ parameters: values })}
          check={check}
        />
      </fieldset>
      {!parameters.length && <Text size="sm">This model publishes none.</Text>}
    </Section>
  );
}

export function ParameterInputs(props: {
  parameters: Parameters;
  values: Values;
  onChange: (values: Values) => void;
  check?: Check;
}) {
  const { parameters, values, onChange, check } = props;
  const set = (name: string, value: Values[string] | undefined) => {
    const others = Object.fromEntries(Object.entries(values).filter(([each]) => each !== name));
    if (value !== values[name]) onChange(value === undefined ? others : { ...values, [name]: value });
  };
  return (
    <SimpleGrid type="container" cols={{ base: 1, "480px": 2 }}>
      {parameters.map((field) => {
        const { name, type } = field;
        const error = problemsUnder(check, `parameters.${name}`).map(({ message }) => plain(message))[0];
        const shown = {
          label: labelOf(field),
          description: aboutField(field),
          placeholder: placeholderOf(field),
          error,
        };
        if (type === "text")
          return (
            <TextInput
              key={name}
              {...shown}
              value={values[name]?.toString() ?? ""}
              onChange={({ target }) => set(name, target.value || undefined)}
            />
          );
        return type === "bool" || type === "enum" ? (
          <Select
            key={name}
            {...shown}
            allowDeselect
            data={type === "bool" ? ["true", "false"] : field.choices}
            value={values[name]?.toString() ?? null}
            onChange={(value) => set(name, value === null ? undefined : type === "bool" ? value === "true" : value)}
          />
        ) : (
          <NumberInput
            key={name}
            {...shown}
            allowDecimal={type === "float"}
            defaultValue={values[name] as number | undefined}
            onValueChange={({ floatValue }) => set(name, floatValue)}
          />
        );
      })}
    </SimpleGrid>
  );
}
