/** The 3D view: the agents on the terrain, at any stored tick. */
import { Box as Block, Button, Card, SegmentedControl, Stack, Text } from "@mantine/core";
import { IconMovie } from "@tabler/icons-react";
import { useMemo, useRef, useState } from "react";
import type { Schemas } from "../api/client";
import { useAddress } from "../shell/address";
import { Problem } from "../shell/states";
import { numbers, useAddressed } from "./address";
import { type Contents, type Run, useLatest } from "./live";
import { clicked, datedKeys, stacked, useAgents, type Wanted } from "./map/agents";
import { type Ground, lineLayer, onGround, ringLayer, useGround } from "./map/ground";
import { Legend } from "./map/Legend";
import { type Camera, Scene, type Sight, type Snapshot } from "./map/Scene";
import { Inspector } from "./replay/Inspector";
import { Player } from "./replay/Player";
import { RecordDialog } from "./replay/RecordDialog";
import { readLook, Settings, styleOf } from "./replay/Settings";
import { fetchJson, useResultsSource } from "./source";
import { Stored } from "./Stored";
import { placeOf, wholeNumber } from "./time";

export default function Replay({ run }: { run: Run }) {
  return (
    <Stored run={run} needsAgents orRasters>
      {(contents) => (
        <ReplayView
          key={run.id}
          name={`run-${run.number}-replay`}
          contents={contents}
          live={!run.ended_at && run.state !== "paused"}
        />
      )}
    </Stored>
  );
}

function readCamera(given: unknown): Camera | undefined {
  return numbers(given).length === 5 ? (numbers(given) as Camera) : undefined;
}

type Props = {
  /** Some agents or a raster must be stored. */
  contents: Contents;
  /** Whether more ticks are coming. */
  live?: boolean;
  /** The start of a video's file name. */
  name?: string;
};

/** It fetches from the `ResultsSourceContext` around it. */
export function ReplayView({ contents, live = false, name = "replay" }: Props) {
  const { base, offers } = useResultsSource();
  const [look, setLook] = useAddressed("look", readLook);
  const [camera, setCamera] = useAddressed("camera", readCamera);
  const [resting, setResting] = useAddress("tick");
  const [passing, setPassing] = useState<number | null>(null); // browsers limit how often an address may change
  const [sight, setSight] = useState<Sight | null>(null);
  const ticks = useMemo(
    () =>
      [...new Set([...contents.layers, ...contents.links, ...contents.rasters].flatMap((layer) => layer.ticks))].sort(
        (a, b) => a - b,
      ),
    [contents],
  );
  const [recorded, setRecorded] = useState<number | null>(null); // the tick that a video is at
  const [isRecording, setRecording] = useState(false);
  const snapshot = useRef<() => Snapshot | undefined>(null);
  const asked = recorded ?? passing ?? wholeNumber(resting);
  const tick = ticks[placeOf(ticks, asked ?? Infinity)]!;
  const ground = useGround(contents, look, tick, sight);
  const { layers, links } = contents;
  const wanted: Wanted = { layers, links, styleOf: (layer) => styleOf(look, layer), budget: look.budget };
  const agents = useAgents(wanted, tick, sight, ground);

  const [chosen, choose] = useAddress("agent");
  const [layerName, idText = ""] = chosen.split(":");
  const layer = contents.layers.find((each) => each.name === layerName && each.ticks.length);
  const id = wholeNumber(idText);
  const isChosen = offers.inspector && layer !== undefined && id !== null;
  const history = useLatest(
    ["history", base, chosen, layer?.ticks.length],
    async () => {
      const query = { tick: layer!.ticks[placeOf(layer!.ticks, tick)] };
      const path = ["layers", layer!.name, "agents", id!];
      return { chosen, ...(await fetchJson<Schemas["History"]>(base, path, query)) };
    },
    isChosen,
  );
  const life = isChosen && history.data?.chosen === chosen ? history.data : undefined;
  const track = useTrack(life, tick, ground);
  const keys = [...datedKeys(agents, contents.clock), ...ground.keys];
  const ready = sight !== null && agents.current && ground.current;

  return (
    <div className="stage">
      <Card p={0} h="calc(100vh - 290px)" mih={480} aria-busy={!ready}>
        <Scene
          label="Map of the agents"
          ground={ground}
          layers={[...stacked(agents, ground), ...track]}
          raised={ground.isRaised}
          snapshotRef={snapshot}
          camera={camera}
          onCamera={setCamera}
          onView={setSight}
          onClick={offers.inspector ? (click) => choose(clicked(agents, ground.terrain, click)) : undefined}
        >
          <Stack className="over-scene" top={8} left={8} gap={0}>
            <SegmentedControl
              size="xs"
              aria-label="Projection"
              data={["3D", "2D"]}
              value={ground.isRaised ? "3D" : "2D"}
              onChange={(value) => setLook({ ...look, raised: value === "3D" })}
            />
            <Problem error={agents.error} />
          </Stack>
          <Block className="over-scene" left={8} bottom={8} px={8} py={6} style={{ pointerEvents: "none" }}>
            <Legend keys={keys} />
          </Block>
        </Scene>
        <Player
          ticks={ticks}
          clock={contents.clock}
          tick={asked}
          ready={ready && !isRecording}
          live={live}
          onTick={(next, rests) => {
            if (rests) setResting(next === null ? null : String(next));
            setPassing(rests ? null : next);
          }}
        >
          {offers.video && (
            <Button
              size="compact-xs"
              variant="default"
              leftSection={<IconMovie size={14} />}
              onClick={() => setRecording(true)}
            >
              Video or GIF
            </Button>
          )}
        </Player>
      </Card>
      {isRecording && (
        <RecordDialog
          name={name}
          ticks={ticks}
          clock={contents.clock}
          map={{
            tick,
            ready,
            keys,
            error: agents.error ?? ground.error,
            credits: ground.credits,
            inMetres: ground.inMetres,
          }}
          snapshot={() => snapshot.current?.()}
          onTick={setRecorded}
          onClose={() => setRecording(false)}
        />
      )}
      <Stack gap="sm">
        {isChosen && (
          <Inspector
            layer={layer}
            id={id}
            history={{ data: life, error: history.error }}
            tick={tick}
            clock={contents.clock}
            onClose={() => choose(null)}
          />
        )}
        <Settings contents={contents} shown={agents} ground={ground} look={look} onChange={setLook} />
        <Text size="xs" c="dimmed" px={4}>
          {offers.inspector && contents.layers.length > 0 && "Click an agent for its state, history and track. "}Drag or
          use the arrow keys to move, with Shift to turn. Scroll, or press + and −, to zoom.
        </Text>
      </Stack>
    </div>
  );
}

/** The way so far in a strong line, the way to come in a thin one, and a ring where the agent is. */
function useTrack(history: Schemas["History"] | undefined, tick: number, { terrain, bounds }: Ground) {
  const place = history ? placeOf(history.ticks, tick) : 0;
  return useMemo(() => {
    if (!history) return [];
    const { x = [], y = [] } = history.fields;
    const way = x.map((east, at) => onGround(terrain, bounds, Number(east), Number(y[at])));
    const [past, here] = [[way.slice(0, place + 1)], way.slice(place, place + 1)];
    return [
      lineLayer("way to come", [way.slice(place)], [130, 130, 140], 1),
      lineLayer("way so far, rim", past, [255, 255, 255], 3.5),
      lineLayer("way so far", past, [30, 34, 44], 1.5),
      ringLayer("chosen, rim", here, [255, 255, 255], 9),
      ringLayer("chosen", here, [30, 34, 44], 7),
    ];
  }, [history, place, terrain, bounds]);
}
