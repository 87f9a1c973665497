/** A variant's scripts: those of another SimConfig, none, or text that is written here. */
import { Button, Group, Menu, Stack, Text, Textarea } from "@mantine/core";
import { IconChevronDown, IconPlus, IconTrash } from "@tabler/icons-react";
import { useAll } from "../projects/project";
import { IconButton } from "../shell/dialogs";
import type { Behaviour } from "./variants";

type Script = NonNullable<Behaviour["scripts"]>[number];

export function ScriptsChange({ value, onChange }: { value: Behaviour; onChange: (value: Behaviour) => void }) {
  const scripts = value.scripts ?? [];
  const others = useAll("simconfigs").data?.filter(({ mapping }) => mapping.behaviour?.scripts?.length) ?? [];
  // With no script left, nothing that names a scenario can stay.
  const set = (changed: Script[]) => onChange(changed.length ? { ...value, scripts: changed } : {});
  const unusedName = () => {
    for (let number = 1; ; number++)
      if (scripts.every(({ name }) => name !== `script${number}.q`)) return `script${number}.q`;
  };
  return (
    <Stack gap="xs" role="group" aria-label="Scripts">
      <Text size="sm" fw={500}>
        Scripts{!scripts.length && ": none"}
      </Text>
      {scripts.map((script, at) => (
        <Group key={script.name} align="start" wrap="nowrap" gap="xs">
          <Textarea
            flex={1}
            label={script.name}
            rows={8}
            resize="vertical"
            spellCheck={false}
            styles={{ input: { fontFamily: "var(--mantine-font-family-monospace)" } }}
            value={script.text ?? ""}
            onChange={({ target }) => set(scripts.with(at, { ...script, text: target.value }))}
          />
          <IconButton label={`Remove ${script.name}`} onClick={() => set(scripts.toSpliced(at, 1))}>
            <IconTrash size={16} />
          </IconButton>
        </Group>
      ))}
      <Group gap="xs">
        <Button
          size="xs"
          variant="default"
          leftSection={<IconPlus size={14} />}
          onClick={() => set([...scripts, { name: unusedName(), text: "" }])}
        >
          Write a script
        </Button>
        {others.length > 0 && (
          <Menu>
            <Menu.Target>
              <Button size="xs" variant="default" rightSection={<IconChevronDown size={14} />}>
                Take those of a SimConfig
              </Button>
            </Menu.Target>
            <Menu.Dropdown>
              {others.map(({ id, name, mapping }) => (
                <Menu.Item key={id} onClick={() => onChange(mapping.behaviour!)}>
                  {name}
                </Menu.Item>
              ))}
            </Menu.Dropdown>
          </Menu>
        )}
      </Group>
    </Stack>
  );
}
