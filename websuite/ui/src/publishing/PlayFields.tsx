/** Which parameters visitors may change, within which ranges, and for how long they may play. */
import { Checkbox, Chip, Group, Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { NumberInput } from "../shell/NumberInput";

export type PlaySettings = Schemas["PlaySettings"];
type Parameter = Schemas["PlayableParameter"];
type Allowed = Schemas["AllowedValues"];

export const FIRST_SETTINGS: PlaySettings = { parameters: {}, map: true, minutes: 60, at_once: 2 };

/** From half to twice its value, as far as the model allows. */
function suggested({ type, value, least, most }: Parameter): Allowed {
  if (type !== "float" && type !== "int") return {};
  const ends = value ? [Number(value) / 2, Number(value) * 2] : [0, 1];
  const [low, high] = [Math.max(Math.min(...ends), least ?? -Infinity), Math.min(Math.max(...ends), most ?? Infinity)];
  return type === "int" ? { low: Math.ceil(low), high: Math.floor(high) } : { low, high };
}

type Props = { parameters: Parameter[]; settings: PlaySettings; onChange: (settings: PlaySettings) => void };

export function PlayFields({ parameters, settings, onChange }: Props) {
  const chosen = settings.parameters ?? {};
  const allow = (name: string, allowed: Allowed | null) => {
    const others = Object.fromEntries(Object.entries(chosen).filter(([other]) => other !== name));
    onChange({ ...settings, parameters: allowed ? { ...chosen, [name]: allowed } : others });
  };
  return (
    <Stack gap="xs" role="group" aria-label="Play">
      <Text size="xs" c="dimmed">
        {parameters.length ? "The parameters that visitors may change" : "The model has no parameter to change."}
      </Text>
      {parameters.map((parameter) => {
        const { name, unit } = parameter;
        const allowed = Object.hasOwn(chosen, name) ? chosen[name] : undefined;
        return (
          <Group key={name} gap="4px 12px" mih={30}>
            <Checkbox
              size="xs"
              flex="1 1 160px"
              label={unit ? `${name} (${unit})` : name}
              checked={allowed !== undefined}
              onChange={({ target }) => allow(name, target.checked ? suggested(parameter) : null)}
            />
            {allowed && <Range parameter={parameter} allowed={allowed} onChange={(next) => allow(name, next)} />}
          </Group>
        );
      })}
      <Checkbox
        size="xs"
        label="Show the agents on a live map"
        checked={settings.map}
        onChange={({ target }) => onChange({ ...settings, map: target.checked })}
      />
      <Group grow align="start" gap="xs">
        <NumberInput
          size="xs"
          label="Minutes of engine time"
          description="For all visitors together"
          required
          min={1}
          allowDecimal={false}
          defaultValue={settings.minutes}
          onChange={(minutes) => minutes !== "" && onChange({ ...settings, minutes })}
        />
        <NumberInput
          size="xs"
          label="Visitors at once"
          description="They count against your quota"
          required
          min={1}
          allowDecimal={false}
          defaultValue={settings.at_once}
          onChange={(at_once) => at_once !== "" && onChange({ ...settings, at_once })}
        />
      </Group>
    </Stack>
  );
}

function Range(props: { parameter: Parameter; allowed: Allowed; onChange: (allowed: Allowed) => void }) {
  const { parameter, allowed, onChange } = props;
  const { name, type, choices } = parameter;
  if (type === "bool") return null;
  if (type === "enum")
    return (
      <Group gap={4} role="group" aria-label={`Choices of ${name}`}>
        <Chip.Group multiple value={allowed.choices ?? choices} onChange={(next) => onChange({ choices: next })}>
          {choices.map((choice) => (
            <Chip key={choice} value={choice} size="xs" variant="light">
              {choice}
            </Chip>
          ))}
        </Chip.Group>
      </Group>
    );
  const end = (key: "low" | "high", label: string) => (
    <NumberInput
      size="xs"
      w={90}
      aria-label={`${label} ${name}`}
      allowDecimal={type === "float"}
      value={allowed[key] ?? ""}
      onChange={(value) => onChange({ ...allowed, [key]: value === "" ? null : value })}
    />
  );
  return (
    <Group gap={6} wrap="nowrap" fz="xs">
      from {end("low", "Lowest")} to {end("high", "Highest")}
    </Group>
  );
}
