/** Loads the plotly.js that the server's Plotly ships, and fits text to it. */
import { queryOptions } from "@tanstack/react-query";

export type Layout = Record<string, object | undefined>;
export type Figure = { data: unknown; layout: Layout };
export type Click = { points: { customdata?: unknown }[] };
type Graph = {
  on?(event: string, listener: (click: Click) => unknown): void;
  removeAllListeners?(event: string): void;
};
export type Plotly = {
  react(element: HTMLElement, data: unknown, layout: object, config: object): Promise<Graph>;
  purge(element: HTMLElement): void;
  toImage(figure: { data: unknown; layout: object }, options: object): Promise<string>;
};

function loadPlotly(): Promise<Plotly> {
  return new Promise((resolve, reject) => {
    const onload = () => resolve((window as unknown as { Plotly: Plotly }).Plotly);
    const onerror = () => reject(new Error("The charts could not be loaded. Reload the page."));
    document.head.append(Object.assign(document.createElement("script"), { src: "/plotly.js", onload, onerror }));
  });
}

export const plotlyQuery = queryOptions({
  queryKey: ["plotly"],
  queryFn: loadPlotly,
  staleTime: "static",
  gcTime: Infinity,
});

/** Plotly reads tags and entities in every label. */
export function plainLabel(text: string): string {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

type Trace = { name?: string };

/** The width of a letter in a legend, as a share of the font's size, and the pixels that its symbols take. */
const [LETTER, SYMBOL] = [0.56, 56];

/**
 * `figure` with the names in its legend broken into lines for a chart of this `width`. Plotly breaks none, and draws a
 * legend that is wider than the axes over them, unless the legend is placed within the whole chart.
 */
export function withFittingLegend({ data, layout }: Figure, width: number, fontSize: number): Figure {
  const letters = Math.max(16, Math.floor((width - SYMBOL) / (LETTER * fontSize)));
  const traces = (data as Trace[]).map((each) => ({ ...each, name: each.name?.replaceAll(" <br>", " ") }));
  const longest = Math.max(0, ...traces.map(({ name }) => name?.length ?? 0));
  const lines = new RegExp(`\\S.{0,${letters - 1}}(?= |$)|\\S+`, "gu");
  const isAbove = (layout.legend as { y?: number } | undefined)?.y === 1;
  const within = {
    orientation: "h",
    xref: "container",
    x: 0,
    xanchor: "left",
    yref: "container",
    y: 1,
    yanchor: "top",
    maxheight: 0.45,
  };
  return {
    data: traces.map((each) => ({
      ...each,
      name: longest > letters ? each.name?.match(lines)?.join(" <br>") : each.name,
    })),
    layout: isAbove && longest > letters - 12 ? { ...layout, legend: { ...layout.legend, ...within } } : layout,
  };
}
