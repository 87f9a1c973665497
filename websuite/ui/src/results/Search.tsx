/** Finds agents by their state, place and time, and shows them on a map and in a table. */
import { ScatterplotLayer, SolidPolygonLayer } from "@deck.gl/layers";
import { Box as Block, Card, Stack, Text } from "@mantine/core";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useMemo, useState } from "react";
import { useNavigate } from "react-router";
import { answer, http } from "../api/client";
import { Empty, Loaded } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { linkTo, useAddressed } from "./address";
import type { Contents, Run } from "./live";
import { nearest, placesOn, radiusFor } from "./map/agents";
import { readFrame } from "./map/binary";
import { CATEGORIES, rgb } from "./map/colours";
import { FLAT, lineLayer, onGround, type Place, ringLayer, useGround } from "./map/ground";
import { Legend } from "./map/Legend";
import { ON_TOP } from "./map/pictures";
import { type Click, Scene, type Sight } from "./map/Scene";
import { conditionOn, Form } from "./search/Form";
import { Matches, PAGE_ROWS, readPaging } from "./search/Matches";
import { queryOf, type Question, readQuestion } from "./search/question";
import { Stored } from "./Stored";
import { when } from "./time";

const [MATCH, AREA] = [CATEGORIES[0]!, rgb(CATEGORIES[3]!)];
const MOST_CORNERS = 100;

export default function Search({ run }: { run: Run }) {
  return (
    <Stored run={run} needsAgents>
      {(contents) => <Finder key={run.id} run={run} contents={contents} />}
    </Stored>
  );
}

function Finder({ run, contents }: { run: Run; contents: Contents }) {
  const layers = contents.layers.filter(({ ticks }) => ticks.length);
  const layerOf = (question: Question | null) =>
    layers.find(({ name }) => name === question?.layer) ??
    layers.toSorted((a, b) => b.ticks.length - a.ticks.length)[0]!;
  const [asked, ask] = useAddressed("find", readQuestion);
  const [paging, setPaging] = useAddressed("page", readPaging);
  const layer = layerOf(asked);
  const asForm = (): Question => ({
    ...(asked ?? { area: [], from: "", to: "", month: 0 }),
    layer: layer.name,
    conditions: asked?.conditions.length ? asked.conditions : [conditionOn(layer)],
  });
  const [draft, setDraft] = useState(asForm);
  const [drawing, setDrawing] = useState(false);
  const [sight, setSight] = useState<Sight | null>(null);
  const [pointed, setPointed] = useState<[number, number] | null>(null);
  const [searched, setSearched] = useState(contents.tick); // a search does not follow the run until it is sent again

  const [path, query] = [
    { id: run.id, layer: layer.name },
    { ...(asked && queryOf(asked, layer)), last_tick: searched },
  ];
  const options = { enabled: asked !== null, staleTime: Infinity };
  const found = useQuery({
    queryKey: ["results", "search", path, query, paging],
    // The last answer stays on the screen until the next has come, so it keeps the question that it answers.
    queryFn: async ({ signal }) => {
      const params = { path, query: { ...query, ...paging, limit: PAGE_ROWS } };
      const page = await answer(http.GET("/api/v1/runs/{id}/layers/{layer}/search", { params, signal }));
      return { page, layer, query };
    },
    placeholderData: keepPreviousData,
    ...options,
  });
  const frame = useQuery({
    queryKey: ["results", "search frame", path, query],
    queryFn: async ({ signal }) => {
      const request = { params: { path, query }, parseAs: "arrayBuffer" as const, signal };
      return readFrame(await answer(http.GET("/api/v1/runs/{id}/layers/{layer}/search/frame", request)));
    },
    ...options,
  }).data;

  const ground = useGround(contents, FLAT, searched, sight);
  const { terrain, bounds } = ground;
  const dots = useMemo(
    () => frame && { length: frame.count, attributes: { getPosition: { value: placesOn(terrain, frame), size: 3 } } },
    [frame, terrain],
  );
  const corners = draft.area.flatMap((x, at) =>
    at % 2 ? [] : [onGround(terrain, bounds, x, draft.area[at + 1] ?? 0)],
  );
  const drawn = [
    ...ground.streets,
    ...ground.features,
    new SolidPolygonLayer<Place[]>({
      id: "chosen area",
      data: corners.length > 2 ? [corners] : [],
      getPolygon: (ring) => ring,
      getFillColor: [...AREA, 36],
      parameters: ON_TOP,
    }),
    new ScatterplotLayer({
      id: "matches",
      data: dots ?? [],
      getFillColor: [...rgb(MATCH), 200],
      getRadius: 0.4 + radiusFor(frame?.count ?? 0, sight?.pixels ?? 0),
      radiusUnits: "pixels",
      parameters: ON_TOP,
    }),
    lineLayer("rim of the area", [[...corners, ...corners.slice(0, 1)]], AREA, 2),
    ringLayer("corners", drawing ? corners : [], AREA, 4),
    ringLayer("pointed at", pointed ? [onGround(terrain, bounds, ...pointed)] : [], [59, 118, 184], 9),
  ];

  const navigate = useNavigate();
  const agentLink = (name: string, id: number, tick: number) =>
    `/runs/${run.id}/replay?${new URLSearchParams({ tick: String(tick), agent: `${name}:${id}` }).toString()}`;
  const click = ({ point, pixel, toScreen }: Click) => {
    const corner = point.map((part) => Number(part.toPrecision(9)));
    if (drawing) return setDraft({ ...draft, area: [...draft.area, ...corner].slice(0, 2 * MOST_CORNERS) });
    const at = frame && nearest([frame], terrain, toScreen, pixel)?.at;
    if (frame && at !== undefined) void navigate(agentLink(layer.name, frame.ids[at]!, frame.values.get("tick")![at]!));
  };
  const essence = (question: Question) =>
    JSON.stringify([layerOf(question).name, queryOf(question, layerOf(question))]);
  const outdated =
    asked && essence(draft) !== essence(asked)
      ? "The form has changed since this search. Press Search to use it."
      : asked && layer.ticks.at(-1)! > searched
        ? `This search covers the run up to ${when(contents.clock, searched)}. Press Search to include what came since.`
        : "";
  const thinned = frame && frame.count < frame.inView ? `, ${frame.count.toLocaleString("en")} shown` : "";

  return (
    <Stack gap="sm">
      <Form
        runId={run.id}
        layers={layers}
        layer={layerOf(draft)}
        draft={draft}
        onChange={setDraft}
        drawing={drawing}
        onDraw={(starts) => {
          setDrawing(starts);
          if (starts) setDraft({ ...draft, area: [] });
        }}
        onUseView={() => {
          const [west, south, east, north] = sight?.box ?? bounds;
          setDraft({ ...draft, area: [west, south, east, south, east, north, west, north] });
          setDrawing(false);
        }}
        onSubmit={() => {
          setDrawing(false);
          setSearched(contents.tick);
          setPaging(null);
          ask(draft);
        }}
        busy={found.isFetching}
      />
      {/* Its room is kept, so that the map does not move under the first corner of an area. */}
      <Block role="status" mih={21} my={-6}>
        {outdated && <Verdict level="note">{outdated}</Verdict>}
      </Block>
      <div className="stage" data-even>
        <Card p={0} h="calc(100vh - 481px)" mih={440}>
          <Scene label="Map of the matches" ground={ground} layers={drawn} onView={setSight} onClick={click}>
            {drawing && (
              <Text className="over-scene" size="sm" top={8} left={8} px={8} py={4} role="status">
                Click the corners of the area.
              </Text>
            )}
            <Block className="over-scene" left={8} bottom={8} px={8} py={6} style={{ pointerEvents: "none" }}>
              <Legend keys={[...(frame ? [{ title: `Matches${thinned}`, colour: MATCH }] : []), ...ground.keys]} />
            </Block>
          </Scene>
        </Card>
        <Block h="calc(100vh - 481px)" mih={440}>
          {!asked ? (
            <Empty title="Ask a question of this run">
              Choose agents, a condition, a time and an area, then press Search. What you leave empty limits nothing.
            </Empty>
          ) : (
            <Loaded query={found}>
              {({ page, layer, query }) =>
                page.total ? (
                  <Matches
                    found={page}
                    layer={layer}
                    clock={contents.clock}
                    paging={paging}
                    onPaging={setPaging}
                    exportLink={(format) =>
                      linkTo(`/runs/${run.id}/layers/${encodeURIComponent(layer.name)}/search/export`, {
                        ...query,
                        format,
                      })
                    }
                    agentLink={(id, tick) => agentLink(layer.name, id, tick)}
                    onPoint={setPointed}
                  />
                ) : (
                  <Empty title="Nothing matches">
                    {page.ticks
                      ? "Loosen a condition, or widen the area or the time."
                      : "These agents were not stored at any tick in that time. Widen it, or store them more often in the plan's outputs."}
                  </Empty>
                )
              }
            </Loaded>
          )}
        </Block>
      </div>
    </Stack>
  );
}
