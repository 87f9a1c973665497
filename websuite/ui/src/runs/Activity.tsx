/** What the engine uses, and what it prints. */
import { Button, Code, SimpleGrid, Stack, Text } from "@mantine/core";
import { useEffect, useRef } from "react";
import type { Schemas } from "../api/client";
import { bytes, duration, figure } from "../shell/format";
import { Section } from "../shell/layout";
import { Trend } from "../shell/Trend";
import type { Output, Run } from "./stream";

type Node = Schemas["NodeUsage"];

export function Activity({ run, output: { usage, log } }: { run: Run; output: Output }) {
  const names = [...new Set(usage.flatMap(({ nodes }) => nodes.map(({ name }) => name)))];
  return (
    <Stack>
      {names.map((name) => (
        <Usage key={name} title={names.length > 1 ? `Usage of ${name}` : "Usage"} name={name} usage={usage} />
      ))}
      {!names.length && (
        <Section
          title="Usage"
          lead={
            run.ended_at
              ? "The run ended before the first sample."
              : "CPU, memory and network appear once the engine runs."
          }
        />
      )}
      <Log runId={run.id} log={log} />
    </Stack>
  );
}

function Usage({ title, name, usage }: { title: string; name: string; usage: Output["usage"] }) {
  const x = usage.map(({ seconds }) => seconds);
  const nodes = usage.map((sample) => sample.nodes.find((node) => node.name === name));
  const traffic = (node: Node) => node.received_bytes + node.sent_bytes;
  const rates = nodes.map((node, index) => {
    const [before, span] = [nodes[index - 1], x[index]! - (x[index - 1] ?? 0)];
    return node && span > 0 ? Math.max(0, traffic(node) - (before ? traffic(before) : 0)) / span : null;
  });
  const axis = { x, showX: duration, fromZero: true };
  return (
    <Section title={title}>
      <SimpleGrid cols={{ base: 1, sm: 3 }} spacing="xl">
        <Trend
          label="CPU"
          {...axis}
          y={nodes.map((node) => node?.cpu_percent ?? null)}
          showY={(share) => `${figure(Math.round(share))} %`}
        />
        <Trend label="Memory" {...axis} y={nodes.map((node) => node?.memory_bytes ?? null)} showY={bytes} />
        {rates.some(Boolean) ? (
          <Trend label="Network" {...axis} y={rates} showY={(rate) => `${bytes(rate)}/s`} />
        ) : (
          <div>
            <Text size="sm" fw={500}>
              Network
            </Text>
            <Text size="sm" c="dimmed">
              No traffic. Only a run on several nodes has any.
            </Text>
          </div>
        )}
      </SimpleGrid>
    </Section>
  );
}

function Log({ runId, log }: { runId: string; log: string }) {
  const box = useRef<HTMLElement>(null);
  const following = useRef(true);
  useEffect(() => {
    if (following.current) box.current?.scrollTo({ top: box.current.scrollHeight });
  }, [log]);
  const whole = (
    <Button
      size="xs"
      variant="default"
      component="a"
      href={`/api/v1/runs/${runId}/log?whole=true`}
      download="engine.log"
    >
      Download the whole log
    </Button>
  );
  return (
    <Section title="Log" actions={log && whole}>
      {log ? (
        <Code
          block
          ref={box}
          mah={420}
          tabIndex={0}
          onScroll={({ currentTarget: it }) =>
            (following.current = it.scrollHeight - it.scrollTop - it.clientHeight < 20)
          }
        >
          {log}
        </Code>
      ) : (
        <Text size="sm" c="dimmed">
          Nothing was printed. What the model prints appears here.
        </Text>
      )}
    </Section>
  );
}
