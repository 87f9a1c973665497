/** A published page's panels. A visitor chooses the moment that they show, and nothing else. */
import { Group, Slider, Text } from "@mantine/core";
import { lazy, Suspense, useState } from "react";
import type { Schemas } from "../../api/client";
import { type Drawn, Figures, PanelCard } from "../../results/dashboard/PanelCard";
import { type Contents, useLatest } from "../../results/live";
import "../../results/results.css";
import { fetchJson, useResultsSource } from "../../results/source";
import { when, wholeNumber } from "../../results/time";
import { useAddress } from "../../shell/address";
import { Problem, Waiting } from "../../shell/states";
import "../../studies/studies.css";

const MapPanel = lazy(async () => ({ default: (await import("../../results/dashboard/MapPanel")).MapPanel }));
const Network = lazy(async () => ({ default: (await import("../../results/dashboard/NetworkPanel")).NetworkFigures }));

export function Panels({ page, replay }: { page: Schemas["PublishedPage"]; replay: string }) {
  const { panels, contents } = page;
  const [at, setAt] = useAddress("at");
  const asked = wholeNumber(at);
  const tick = contents && asked !== null && asked < contents.tick ? Math.max(asked, contents.first_tick) : null;
  return (
    <>
      {contents && panels.some(({ kind }) => kind !== "line") && (
        <Moment
          contents={contents}
          tick={tick ?? contents.tick}
          onChange={(next) => setAt(next < contents.tick ? String(next) : null)}
        />
      )}
      <div className={page.kind === "study" ? "panels paired" : "panels"}>
        {panels.map((panel, number) => (
          <Panel key={number} panel={panel} number={number} contents={contents} tick={tick} replay={replay} />
        ))}
      </div>
    </>
  );
}

function Moment({ contents, tick, onChange }: { contents: Contents; tick: number; onChange: (tick: number) => void }) {
  const [dragged, setDragged] = useState<number | null>(null);
  const time = when(contents.clock, dragged ?? tick);
  return (
    <Group gap="sm" wrap="nowrap" pr="xs">
      <Text size="sm" fw={500} miw={84} flex="none" style={{ fontVariantNumeric: "tabular-nums" }}>
        {time}
      </Text>
      <Slider
        flex="0 1 320px"
        size="xs"
        thumbSize={18}
        thumbLabel="Time shown"
        thumbValueText={time}
        label={null}
        min={contents.first_tick}
        max={Math.max(contents.first_tick + 1, contents.tick)}
        value={dragged ?? tick}
        onChange={setDragged}
        onChangeEnd={(value) => {
          onChange(value);
          setDragged(null);
        }}
      />
    </Group>
  );
}

/** With no `tick`, it shows the run's end. */
type Props = {
  panel: Schemas["PublishedPanel"];
  number: number;
  contents: Contents | null;
  tick: number | null;
  replay: string;
};

function Panel({ panel, number, contents, tick, replay }: Props) {
  const { base } = useResultsSource();
  const { title, kind, tall, wide } = panel;
  const draw = (log?: boolean) => fetchJson<Drawn>(base, ["panels", number], { tick, log });
  const drawn = useLatest(["panel", base, number, tick], () => draw(), kind !== "map" && kind !== "network");
  const note = kind === "map" ? when(contents!.clock, tick ?? contents!.tick) : drawn.data?.note;
  return (
    <PanelCard title={title} note={note} tall={tall} wide={wide}>
      <Suspense fallback={<Waiting />}>
        {kind === "map" ? (
          <MapPanel contents={contents!} tick={tick ?? contents!.tick} panel={panel} />
        ) : kind === "network" ? (
          <Network
            contents={contents!}
            panel={panel}
            viewing={{ tick, compare: [], band: false }}
            draw={draw}
            replay={replay}
          />
        ) : drawn.error ? (
          <Problem error={drawn.error} />
        ) : (
          <Figures drawn={drawn.data} />
        )}
      </Suspense>
    </PanelCard>
  );
}
