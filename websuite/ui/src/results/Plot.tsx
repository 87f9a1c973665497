/** Draws a figure that the server built, with the plotly.js that the server's Plotly ships. */
import { useComputedColorScheme } from "@mantine/core";
import { useEffect, useRef } from "react";
import { SERIES } from "../shell/theme";

type Layout = Record<string, object | undefined>;
type Plotly = {
  react(element: HTMLElement, data: unknown, layout: object, config: object): Promise<void>;
  purge(element: HTMLElement): void;
};

let loading: Promise<Plotly> | undefined;

function plotly(): Promise<Plotly> {
  return (loading ??= new Promise((resolve) => {
    const onload = () => resolve((window as unknown as { Plotly: Plotly }).Plotly);
    document.head.append(Object.assign(document.createElement("script"), { src: "/plotly.js", onload }));
  }));
}

export function Plot({ figure, label }: { figure: Record<string, unknown>; label: string }) {
  const holder = useRef<HTMLDivElement>(null);
  const dark = useComputedColorScheme() === "dark";
  useEffect(() => {
    const given = figure.layout as Layout;
    const axis = { gridcolor: dark ? "#3b3b3b" : "#eceef1", zeroline: false, automargin: true };
    const layout = {
      ...given,
      xaxis: { ...axis, ...given.xaxis },
      yaxis: { ...axis, ...given.yaxis },
      margin: { l: 8, r: 8, t: 8, b: 8 },
      legend: { x: 1, xanchor: "right", y: 1 },
      colorway: SERIES,
      font: { family: "inherit", size: 11, color: dark ? "#c9c9c9" : "#495057" },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      uirevision: "kept",
    };
    void plotly().then(
      (it) =>
        holder.current && it.react(holder.current, figure.data, layout, { responsive: true, displayModeBar: false }),
    );
  }, [figure, dark]);
  useEffect(() => {
    const element = holder.current!;
    return () => void plotly().then((it) => element.isConnected || it.purge(element));
  }, []);
  return <div ref={holder} role="img" aria-label={label} style={{ height: 170 }} />;
}
