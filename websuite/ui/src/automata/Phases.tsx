/** What the server makes of an automaton's text: its mistakes, and its phases as a diagram. */
import { Anchor, Box, Code, Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { Diagram, type DiagramNode } from "../shell/Diagram";
import { counted } from "../shell/format";
import { Section } from "../shell/layout";
import { Problem, Waiting } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import type { Translated } from "./translation";

type Props = { file: string; translated: Translated; onMark: (mark: Schemas["Mark"]) => void };

const ANY = "*";

export function Phases({ file, translated: { marks, sound, error }, onMark }: Props) {
  return (
    <Section title="Phases" lead="What a cell goes through. It is checked as you type.">
      <Problem error={error} />
      <Stack gap="xs" aria-live="polite">
        {marks?.map((mark) => (
          <Verdict key={mark.line} level="error">
            <Anchor component="button" inherit fw={500} onClick={() => onMark(mark)}>
              Line {mark.line}
            </Anchor>
            <div>{mark.message}</div>
          </Verdict>
        ))}
        {marks?.length === 0 && <Verdict level="good">Names, types and units are in order.</Verdict>}
        {!marks && !error && <Waiting>Reading the text…</Waiting>}
      </Stack>
      {sound?.diagram && (
        <Box style={{ filter: marks?.length ? "grayscale(1)" : undefined }}>
          <Drawing diagram={sound.diagram} onLine={(line) => onMark({ file, line, message: "" })} />
        </Box>
      )}
    </Section>
  );
}

function Drawing({ diagram, onLine }: { diagram: Schemas["PhaseDiagram"]; onLine: (line: number) => void }) {
  const { phases, arrows } = diagram;
  const nodes: DiagramNode[] = phases.map(({ name, odes }, number) => ({
    id: name,
    label: name,
    badge: odes.length ? counted(odes.length, "ODE") : "rests",
    tone: odes.length ? "active" : undefined,
    initial: number === 0,
  }));
  const leaving = arrows.filter(({ target }) => target);
  if (leaving.some(({ source }) => !source)) nodes.push({ id: ANY, label: "any phase" });
  const everywhere = arrows.filter(({ target }) => !target);
  return (
    <Stack gap="xs">
      <Diagram
        label="Phase diagram"
        direction="TB"
        nodes={nodes}
        edges={leaving.map(({ source, target, label }) => ({ from: source ?? ANY, to: target!, label }))}
        onSelect={(id) =>
          onLine((phases.find(({ name }) => name === id) ?? leaving.find(({ source }) => !source))!.line)
        }
      />
      {[
        ...phases.map(({ name, odes }) => ({ title: name, lines: odes })),
        { title: "In every phase", lines: everywhere.map(({ label }) => label) },
      ].map(
        ({ title, lines }) =>
          lines.length > 0 && (
            <div key={title}>
              <Text size="xs" c="dimmed">
                {title}
              </Text>
              <Code block py={4} style={{ whiteSpace: "pre-wrap" }}>
                {lines.join("\n")}
              </Code>
            </div>
          ),
      )}
    </Stack>
  );
}
