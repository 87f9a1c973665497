/** The left pane: the layers, fields and parameters that the model publishes, and how far each is mapped. */
import { Stack, Text, UnstyledButton } from "@mantine/core";
import { IconCircleDashed } from "@tabler/icons-react";
import { Fragment } from "react";
import type { Schemas } from "../api/client";
import { Section } from "../shell/layout";
import { VerdictIcon } from "../shell/Verdict";
import { type Check, problemsUnder } from "./check";
import { type Editing, PARAMETERS, textOf } from "./editing";
import { fillsLayer } from "./orders";

type Props = { editing: Editing; published: Schemas["ModelInterface"]; check?: Check };

export function ModelPane({ editing, published, check }: Props) {
  const standing = (key: string, filled: boolean) => {
    const problems = problemsUnder(check, key);
    if (problems.length)
      return <VerdictIcon level={problems.some(({ severity }) => severity === "error") ? "error" : "warning"} />;
    if (filled && check) return <VerdictIcon level="good" />;
    return (
      <IconCircleDashed
        size={18}
        color="var(--mantine-color-dimmed)"
        role="img"
        aria-label="Not set"
        style={{ flex: "none" }}
      />
    );
  };
  return (
    <Section title="Model">
      <Stack gap={0} mx={-8}>
        {published.layers.map(({ name, kind, fields, has_polygons }) => {
          const given = editing.config.mapping.layers?.[name];
          const open = editing.layer?.name === name;
          return (
            <Fragment key={name}>
              <UnstyledButton className="entry" aria-current={open} onClick={() => editing.open(name)}>
                {standing(`layers.${name}`, fillsLayer(given))}
                <Text inherit fw={500} truncate flex={1}>
                  {name}
                </Text>
                <Text size="xs" c="dimmed" visibleFrom="md">
                  {has_polygons ? "polygons" : kind}
                </Text>
              </UnstyledButton>
              {fields?.map((field) => (
                <UnstyledButton
                  key={field.name}
                  className="entry"
                  pl={32}
                  py={2}
                  aria-label={`${name}.${field.name}`}
                  onClick={() => editing.open(name, `fields.${field.name}`)}
                >
                  {standing(`layers.${name}.fields.${field.name}`, !!textOf(given, `fields.${field.name}`))}
                  <Text inherit truncate fw={open && editing.slot === `fields.${field.name}` ? 600 : undefined}>
                    {field.name}
                  </Text>
                </UnstyledButton>
              ))}
            </Fragment>
          );
        })}
        <UnstyledButton
          className="entry"
          mt="xs"
          aria-current={!editing.layer}
          onClick={() => editing.open(PARAMETERS)}
        >
          {standing("parameters", true)}
          <Text inherit fw={500}>
            Parameters
          </Text>
        </UnstyledButton>
      </Stack>
    </Section>
  );
}
