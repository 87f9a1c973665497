import { Box, Group, Stack, Text } from "@mantine/core";
import { ends, figure } from "../../shell/format";
import { isSpread, shades } from "./colours";

export type Key = {
  title: string;
  /** When what it stands for was stored. */
  date?: string;
  colour?: string;
  hollow?: boolean;
  line?: boolean;
  ramp?: { colours: string[]; low: number; high: number };
  members?: [name: string, colour: string][];
};

export const MOST_MEMBERS = 12;

function Dot({ colour, hollow }: { colour: string; hollow?: boolean }) {
  return <Box w={9} h={9} flex="none" bdrs="50%" bd={`2px solid ${colour}`} bg={hollow ? undefined : colour} />;
}

/** Values that differ only by rounding are one value, with the one colour that the map gives them. */
function Ramp({ colours, low, high }: NonNullable<Key["ramp"]>) {
  const [from, to] = ends(low, high);
  return (
    <Group gap={4} wrap="nowrap" fz="xs" c="dimmed">
      {isSpread(low, high) ? (
        <>
          {from}
          <Box w={56} h={8} bdrs={2} bg={`linear-gradient(to right, ${colours.join()})`} />
          {to}
        </>
      ) : (
        <>
          <Dot colour={`rgb(${shades(colours)[128]!.join()})`} />
          {`${figure(low)} everywhere`}
        </>
      )}
    </Group>
  );
}

export function Legend({ keys, across }: { keys: Key[]; across?: boolean }) {
  const entries = keys.map(({ title, date, colour, hollow, line, ramp, members }, at) => (
    <Group key={at} style={{ gap: "0 6px" }}>
      <Group gap={6} wrap="nowrap">
        {colour && (line ? <Box w={12} h={2} flex="none" bg={colour} /> : <Dot colour={colour} hollow={hollow} />)}
        <Text size="xs">{title}</Text>
      </Group>
      {date && (
        <Text size="xs" c="dimmed">
          {date}
        </Text>
      )}
      {ramp && <Ramp {...ramp} />}
      {members?.slice(0, MOST_MEMBERS).map(([name, each]) => (
        <Group key={name} gap={3} wrap="nowrap" fz="xs" c="dimmed">
          <Dot colour={each} />
          <Text inherit truncate maw={160}>
            {name}
          </Text>
        </Group>
      ))}
      {members && members.length > MOST_MEMBERS && (
        <Text size="xs" c="dimmed">
          and {figure(members.length - MOST_MEMBERS)} more
        </Text>
      )}
    </Group>
  ));
  return across ? <Group style={{ gap: "2px 14px" }}>{entries}</Group> : <Stack gap={2}>{entries}</Stack>;
}
