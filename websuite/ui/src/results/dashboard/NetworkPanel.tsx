/** A network at the tick shown: its drawing, its figures and its degree distribution. */
import { Checkbox, Group, Stack, Text, useComputedColorScheme } from "@mantine/core";
import { useElementSize, useReducedMotion } from "@mantine/hooks";
import { useEffect, useMemo, useRef, useState } from "react";
import { useNavigate } from "react-router";
import type { Schemas } from "../../api/client";
import { figure, titled } from "../../shell/format";
import { Problem, Waiting } from "../../shell/states";
import { type Contents, type StoredLinks, useLatest } from "../live";
import type { Values } from "../map/binary";
import { CATEGORIES, rgb, type Rgb } from "../map/colours";
import { type Key, Legend } from "../map/Legend";
import { colouring, NO_SCALES, widened } from "../map/scales";
import { fetchJson, useResultsSource } from "../source";
import { placeOf, when } from "../time";
import { drawPanels, type Viewing } from "./figures";
import { Layout } from "./forces";
import { type Drawn, Figures, type Panel } from "./PanelCard";

type Network = Schemas["Network"];
type Props = {
  contents: Contents;
  panel: Pick<Panel, "layer" | "colour" | "log">;
  viewing: Viewing;
  /** It changes as the compared runs go on. */
  others?: string;
  /** Draws the degree distribution. */
  draw: (log: boolean) => Promise<Drawn>;
  /** The address of the replay, in which a node that is clicked opens. */
  replay: string;
};

export function NetworkPanel({ runId, ...props }: Omit<Props, "draw" | "replay"> & { runId: string; panel: Panel }) {
  const { panel, viewing } = props;
  const draw = async (log: boolean) =>
    (await drawPanels(runId, { ...viewing, panels: [{ ...panel, log }], band: false }))[0]!;
  return <NetworkFigures {...props} draw={draw} replay={`/runs/${runId}/replay`} />;
}

/** It fetches the network from the `ResultsSourceContext` around it. */
export function NetworkFigures({ contents, panel, viewing, others, draw, replay }: Props) {
  const { base } = useResultsSource();
  const [chosenLog, setLog] = useState<boolean | null>(null);
  const log = chosenLog ?? panel.log ?? false;
  const links = contents.links.find(({ name }) => name === panel.layer);
  const ends = contents.layers.filter(({ name }) => name === links?.tails || name === links?.heads);
  const stored = [...ends, ...(links ? [links] : [])].map(
    ({ ticks }) => ticks[placeOf(ticks, viewing.tick ?? Infinity)],
  );
  const { compare, tick } = viewing;
  const degrees = useLatest(
    ["degrees", base, panel.layer, log, stored, compare, compare.length && [tick, contents.tick, others]],
    () => draw(log),
  );
  const isStored = links !== undefined && !stored.includes(undefined);
  const network = useLatest(
    ["network", base, panel.layer, panel.colour, stored],
    async () => {
      const found = await fetchJson<Network>(base, ["links", links!.name, "network"], { tick, colour: panel.colour });
      return { found, colour: panel.colour ?? "" };
    },
    isStored,
  );
  if (!isStored) return degrees.error ? <Problem error={degrees.error} /> : <Figures drawn={degrees.data} />;
  if (!network.data) return network.error ? <Problem error={network.error} /> : <Waiting />;
  const { found, colour } = network.data;
  return (
    <div className="network">
      <Drawing replay={replay} contents={contents} links={links} network={found} colour={colour} />
      <Stack gap={6} mih={0} miw={0}>
        <Facts figures={found.figures} directed={links.directed} />
        <Group justify="space-between" gap={4}>
          <Text size="xs" fw={500}>
            Degree distribution
          </Text>
          <Checkbox size="xs" label="Log axes" checked={log} onChange={({ target }) => setLog(target.checked)} />
        </Group>
        {degrees.error ? (
          <Problem error={degrees.error} />
        ) : (
          <Figures drawn={degrees.data && { ...degrees.data, title: `Degree distribution of ${links.name}` }} />
        )}
      </Stack>
    </div>
  );
}

function Facts({ figures, directed }: { figures: Network["figures"]; directed: boolean }) {
  const { agents, links, mean_degree, pieces, largest_piece } = figures;
  const facts = {
    Agents: figure(agents),
    Links: figure(links),
    [directed ? "Mean degree, in and out" : "Mean degree"]: figure(mean_degree),
    Pieces: figure(pieces),
    "Largest piece": figure(largest_piece),
  };
  return (
    <dl aria-label="Figures of the whole network">
      {Object.entries(facts).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** In the form of a map's frame, so that a value has the colour here that it has there. */
function valuesOf({ values, members }: Network, field: string): Values {
  const numbers = values.map((each) => (typeof each === "string" ? members.indexOf(each) : Number(each ?? NaN)));
  return {
    values: new Map(field ? [[field, Float32Array.from(numbers)]] : []),
    members: new Map(members.length ? [[field, members]] : []),
  };
}

function useColours(contents: Contents, links: StoredLinks, network: Network, field: string) {
  const [memory, remember] = useState({ of: undefined as Network | undefined, scales: NO_SCALES });
  const ends = contents.layers.filter(({ name }) => name === links.tails || name === links.heads);
  const [layer] = useState({ name: links.name, fields: ends.flatMap(({ fields }) => fields) });
  const [rank] = useState(network.smaller_layers); // as the map ranks the layer
  const frame = useMemo(() => valuesOf(network, field), [network, field]);
  if (memory.of !== network) remember({ of: network, scales: widened(memory.scales, [{ layer, frame }]) });
  const { tails, heads } = links;
  return useMemo((): { of: (node: number) => Rgb; keys: Key[] } => {
    const names = [...new Set([tails, heads])];
    const byLayer = {
      of: (node: number) => rgb(CATEGORIES[names.indexOf(network.layers[node]!)] ?? CATEGORIES[0]!),
      keys: names.map((name, at) => ({ title: titled(name), colour: CATEGORIES[at] })),
    };
    return colouring(layer, frame, field, memory.scales, rank) ?? byLayer;
  }, [layer, frame, field, memory.scales, network, tails, heads, rank]);
}

type DrawingProps = { replay: string; contents: Contents; links: StoredLinks; network: Network; colour: string };

function Drawing({ replay, contents, links, network, colour }: DrawingProps) {
  const { ref, width, height } = useElementSize();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [layout] = useState(() => new Layout());
  const [settledFor, settle] = useState<Network>();
  const [pointed, point] = useState<string>();
  const [dark, isStill, navigate] = [useComputedColorScheme() === "dark", useReducedMotion(), useNavigate()];
  const colours = useColours(contents, links, network, colour);
  const { directed } = links;
  useEffect(() => layout.show(network), [layout, network]);
  useEffect(() => {
    if (!width || !height) return;
    let request = requestAnimationFrame(function step() {
      layout.advance(isStill ? 40 : 12, isStill ? Infinity : 4);
      if (layout.isSettled || !isStill)
        layout.paint(canvas.current!, { width, height, dark, directed, colourOf: colours.of });
      if (layout.isSettled) settle(network);
      else request = requestAnimationFrame(step);
    });
    return () => cancelAnimationFrame(request);
  }, [layout, network, width, height, dark, directed, colours, isStill]);

  const { agents, largest_piece } = network.figures;
  const [drawn, all] = [figure(network.ids.length), figure(agents)];
  const sample =
    network.ids.length <= largest_piece
      ? `A connected sample: ${drawn} of ${all} agents`
      : `A sample: the largest pieces, with ${drawn} of ${all} agents`;
  return (
    <Stack gap={4} mih={0} miw={0}>
      <Text size="xs" c="dimmed">
        {when(contents.clock, network.tick)}
        {network.ids.length < agents && ` · ${sample}`}
      </Text>
      <div ref={ref} className="scene">
        <canvas
          ref={canvas}
          role="img"
          aria-label={`Drawing of ${links.name}`}
          aria-busy={settledFor !== network}
          title={pointed?.replace(":", " ")}
          style={{ position: "absolute", width, height, cursor: pointed && "pointer" }}
          onMouseMove={({ nativeEvent }) => point(layout.keyAt(nativeEvent.offsetX, nativeEvent.offsetY))}
          onClick={({ nativeEvent }) => {
            const agent = layout.keyAt(nativeEvent.offsetX, nativeEvent.offsetY);
            if (agent) void navigate(`${replay}?${new URLSearchParams({ agent, tick: String(network.tick) })}`);
          }}
        />
      </div>
      <Legend across keys={colours.keys} />
    </Stack>
  );
}
