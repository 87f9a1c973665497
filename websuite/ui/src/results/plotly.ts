/** Loads the plotly.js that the server's Plotly ships. */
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
