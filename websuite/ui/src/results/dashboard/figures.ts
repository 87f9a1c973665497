import { answer, byId, http, type Schemas } from "../../api/client";
import { type Contents, useLatest } from "../live";
import { placeOf } from "../time";
import type { Drawn, Panel } from "./PanelCard";

export type Viewing = { tick: number | null; compare: string[]; band: boolean };

export function drawPanels(runId: string, body: Schemas["FigureRequest"]): Promise<Drawn[]> {
  return answer(http.POST("/api/v1/runs/{id}/figures", { ...byId(runId), body }));
}

function useDrawn(runId: string, panels: Panel[], viewing: Viewing, news: unknown) {
  return useLatest(["figures", runId, panels, viewing, news], async () => {
    const drawn = panels.length ? await drawPanels(runId, { panels, ...viewing }) : [];
    return new Map(panels.map((panel, at) => [JSON.stringify(panel), drawn[at]!]));
  });
}

/**
 * Indicators are drawn anew with every chunk, and agents only when a new tick of theirs is stored. They are asked for
 * apart, so that counting millions of agents never holds up the lines. `others` changes as the other runs go on, and
 * those are shown at this run's time, so they follow its every chunk.
 */
export function useFigures(runId: string, contents: Contents, panels: Panel[], viewing: Viewing, others: string) {
  const drawn = panels.filter(({ kind }) => kind !== "map" && kind !== "network"); // those two ask for themselves
  const ofAgents = drawn.filter(({ layer }) => layer);
  const stored = contents.layers
    .filter(({ name }) => ofAgents.some(({ layer }) => layer === name))
    .map(({ ticks }) => ticks[placeOf(ticks, viewing.tick ?? Infinity)]);
  const quick = useDrawn(
    runId,
    drawn.filter(({ layer }) => !layer),
    viewing,
    [contents.tick, others],
  );
  const slow = useDrawn(runId, ofAgents, { ...viewing, band: false }, [
    stored,
    viewing.compare.length && [contents.tick, others],
  ]);
  return {
    of: (panel: Panel) => (panel.layer ? slow : quick).data?.get(JSON.stringify(panel)),
    error: quick.error ?? slow.error,
  };
}
