/** A coupled run: its graph and scales, who waits for whom, and its fields as they change. */
import { Anchor, Button, Progress, Select, SimpleGrid, Stack, Text } from "@mantine/core";
import { useState } from "react";
import { answer, byId, http } from "../api/client";
import { useProject } from "../projects/project";
import { linkTo } from "../results/address";
import { useFigures } from "../results/dashboard/figures";
import { Figures, type Panel, PanelCard } from "../results/dashboard/PanelCard";
import { type Contents, type Run, useContents, useLatest } from "../results/live";
import "../results/results.css";
import { announce, FormDialog } from "../shell/dialogs";
import { bytes, figure, titled } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Empty, Loaded, Problem } from "../shell/states";
import { SERIES } from "../shell/theme";
import { Graph } from "./Graph";
import { type Coupling, doing, type Kernel, span } from "./kernels";
import { ScaleMap } from "./ScaleMap";

export default function CouplingTab({ run }: { run: Run }) {
  // The run's seconds go on while its ticks stand still, which is when the waits matter most.
  const query = useLatest(["coupling", run.id, run.seconds, run.tick, run.state], () =>
    answer<Coupling | null>(http.GET("/api/v1/runs/{id}/coupling", byId(run.id))),
  );
  const contents = useContents(run).data;
  return (
    <Loaded query={query}>
      {(coupling) =>
        coupling ? (
          <Stack gap="sm">
            <SimpleGrid cols={{ base: 1, md: 2 }} spacing="sm">
              <Section title="Graph">
                <Stack justify="center" mih={200}>
                  <Graph coupling={coupling} live />
                </Stack>
              </Section>
              <Section title="Scale separation map">
                <ScaleMap coupling={coupling} />
              </Section>
            </SimpleGrid>
            <Kernels run={run} coupling={coupling} />
            {contents && <Fields run={run} contents={contents} />}
            {coupling.conduits.length > 0 && <Conduits coupling={coupling} />}
          </Stack>
        ) : (
          <Empty title="This run's model is not coupled">It is one model, with no kernels or conduits.</Empty>
        )
      }
    </Loaded>
  );
}

function Kernels({ run, coupling: { kernels } }: { run: Run; coupling: Coupling }) {
  const { canEdit } = useProject();
  const [swapping, setSwapping] = useState<Kernel>();
  const spread = new Set(kernels.map(({ host }) => host)).size > 1;
  const rows = kernels.map((kernel) => ({
    key: kernel.name,
    cells: [
      <b>{kernel.name}</b>,
      <>
        {kernel.file}
        <Text size="xs" c="dimmed">
          {kernel.language}
          {spread && `, on ${kernel.host}`}
          {kernel.swaps.length > 0 && `, since step ${figure(kernel.swaps.at(-1)!.step)}`}
        </Text>
      </>,
      kernel.steps && kernel.step_seconds && (
        <>
          {figure(kernel.step)} of {figure(kernel.steps)}
          <Text size="xs" c="dimmed">
            of {span(kernel.step_seconds)}, on cells of {figure(kernel.cell_size ?? 0)}
          </Text>
        </>
      ),
      <Text size="sm" w={260}>
        {doing(kernel).replace(/^./, (letter) => letter.toUpperCase())}
      </Text>,
      <TimeSpent kernel={kernel} />,
      canEdit && run.state === "running" && kernel.files.length > 1 && kernel.state !== "finished" && (
        <Button size="xs" variant="default" aria-label={`Swap ${kernel.name}`} onClick={() => setSwapping(kernel)}>
          Swap…
        </Button>
      ),
    ],
  }));
  return (
    <Section
      title="Kernels"
      lead={`Results are stored up to tick ${figure(run.tick)} of ${figure(run.ticks)}. A kernel counts steps of its own length${run.state === "finished" ? "" : ", and can be ahead of what is stored"}.`}
    >
      <Rows head={["Kernel", "Program", "Steps", "Now", "Time spent", ""]} rows={rows} />
      {swapping && <SwapDialog run={run} kernel={swapping} onClose={() => setSwapping(undefined)} />}
    </Section>
  );
}

function TimeSpent({ kernel: { name, computing_seconds, waited_seconds } }: { kernel: Kernel }) {
  const waits = Object.entries(waited_seconds).toSorted(([, one], [, other]) => other - one);
  const total = waits.reduce((sum, [, seconds]) => sum + seconds, computing_seconds);
  if (!total) return null;
  const percent = (seconds: number) => Math.round((100 * seconds) / total);
  const waited = waits.map(([other, seconds]) => `, ${percent(seconds)} % waiting for ${other}`);
  return (
    <Stack gap={2} w={260}>
      <Progress size="sm" color={SERIES[1]} value={percent(computing_seconds)} aria-label={`${name} computing`} />
      <Text size="xs" c="dimmed">
        {percent(computing_seconds)} % computing{waited}
      </Text>
    </Stack>
  );
}

function SwapDialog({ run, kernel, onClose }: { run: Run; kernel: Kernel; onClose: () => void }) {
  const others = kernel.files.filter((file) => file !== kernel.file);
  const [to, setTo] = useState(others[0]!);
  return (
    <FormDialog
      title={`Swap the kernel ${kernel.name}`}
      verb="Swap"
      action={() => http.POST("/api/v1/runs/{id}/swaps", { ...byId(run.id), body: { kernel: kernel.name, to } })}
      after={() => announce(`${to} takes over at the next step.`)}
      onClose={onClose}
    >
      <Select label="Program" data={others} value={to} allowDeselect={false} onChange={(file) => setTo(file!)} />
      <Text size="sm">
        At its next step, {kernel.file} hands over its state and ends. No message is lost. Running this run again does
        not repeat the swap.
      </Text>
    </FormDialog>
  );
}

function Fields({ run, contents }: { run: Run; contents: Contents }) {
  const fields = contents.indicators.filter(({ grid }) => grid).slice(0, 12);
  const panels = fields.map(({ name }): Panel => ({ kind: "heatmap", indicators: [name] }));
  const figures = useFigures(run.id, contents, panels, { tick: null, compare: [], band: false }, "");
  if (!fields.length) return null;
  return (
    <>
      <Problem error={figures.error} />
      <div className="panels" style={{ gridTemplateColumns: "repeat(auto-fit, minmax(min(310px, 100%), 1fr))" }}>
        {fields.map(({ name }, at) => {
          const drawn = figures.of(panels[at]!);
          const title = drawn?.title || titled(name);
          return (
            <PanelCard
              key={name}
              title={title}
              note={drawn?.note && `Last stored: ${drawn.note}`}
              actions={
                drawn &&
                !drawn.problem && (
                  <Anchor
                    size="xs"
                    href={linkTo(`/runs/${run.id}/export`, { format: "geotiff", layer: name })}
                    aria-label={`${title} as a GeoTIFF`}
                    download
                  >
                    GeoTIFF
                  </Anchor>
                )
              }
            >
              <Figures drawn={drawn} />
            </PanelCard>
          );
        })}
      </div>
    </>
  );
}

function Conduits({ coupling: { conduits } }: { coupling: Coupling }) {
  const rows = conduits.map((each, key) => ({
    key,
    cells: [
      `${each.sender}.${each.outlet}`,
      `${each.receiver}.${each.inlet}`,
      each.filters.join("; ") || "None",
      bytes(each.message_bytes),
      figure(each.sent),
      figure(each.received),
    ],
  }));
  return (
    <Section title="Conduits">
      <Rows head={["From", "To", "Filters", "Message", "Sent", "Received"]} rows={rows} />
    </Section>
  );
}
