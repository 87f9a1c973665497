/** Draws a figure that the server built, and offers it as a picture under its `label` and `note`. */
import { useComputedColorScheme } from "@mantine/core";
import { useElementSize } from "@mantine/hooks";
import { useQuery } from "@tanstack/react-query";
import { useEffect, useEffectEvent, useRef } from "react";
import { Problem } from "../shell/states";
import { SERIES } from "../shell/theme";
import { ChartDownload } from "./ChartDownload";
import { type Click, type Figure, plotlyQuery, withFittingLegend } from "./plotly";

export function usePlotly() {
  return useQuery(plotlyQuery);
}

/** Gets the `customdata` of a mark that is clicked. */
export type Picking = (picked: unknown) => unknown;

type Props = {
  figure: Record<string, unknown>;
  label: string;
  note?: string;
  height?: number | string;
  onPick?: Picking;
};

export function Plot({ figure, label, note, height = 170, onPick }: Props) {
  const pick = useEffectEvent(({ points }: Click) => onPick?.(points[0]?.customdata));
  const { ref, ...size } = useElementSize();
  const holder = useRef<HTMLDivElement>(null);
  const { data: plotly, error } = usePlotly();
  const dark = useComputedColorScheme() === "dark";
  const text = JSON.stringify(figure); // Plotly changes what it is given, and an equal figure needs no drawing
  useEffect(() => {
    if (!plotly || size.width < 10 || size.height < 10) return;
    const { data, layout: given } = withFittingLegend(JSON.parse(text) as Figure, size.width, 11);
    const axis = { gridcolor: dark ? "#3f3f3f" : "#eceef1", zeroline: false, automargin: true };
    const layout = {
      margin: { l: 4, r: 8, t: 4, b: 4 },
      ...given,
      width: size.width,
      height: size.height,
      xaxis: { ...axis, ...given.xaxis },
      yaxis: { ...axis, ...given.yaxis },
      colorway: SERIES,
      font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: dark ? "#b8b8b8" : "#5c636b" },
      hoverlabel: { bgcolor: dark ? "#242424" : "#fff", font: { color: dark ? "#dcdcdc" : "#1f2328" } },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      uirevision: "kept",
    };
    // In a task of its own, so that a dashboard of many figures does not hold up clicks.
    const draw = async () => {
      const graph = await plotly.react(holder.current!, data, layout, { displayModeBar: false });
      graph.removeAllListeners?.("plotly_click"); // a graph that was purged meanwhile has no methods
      graph.on?.("plotly_click", (click) => pick(click));
    };
    const drawing = setTimeout(() => void draw());
    return () => clearTimeout(drawing);
  }, [plotly, text, dark, size.width, size.height]);
  useEffect(() => {
    const element = holder.current!;
    return () => void (element.isConnected || plotly?.purge(element));
  }, [plotly]);
  // Plotly keeps what the chart is zoomed to, and which lines are hidden, on its element.
  const shown = (): Figure => {
    const { data, layout } = holder.current as Partial<Figure>;
    return data && layout ? { data, layout } : (JSON.parse(text) as Figure);
  };
  return (
    <div ref={ref} style={{ height, position: "relative", minHeight: 0 }}>
      <Problem error={error} />
      <div ref={holder} role="img" aria-label={label} style={{ position: "absolute" }} />
      <ChartDownload title={label} note={note} figure={shown} style={{ position: "absolute", left: -6, bottom: -4 }} />
    </div>
  );
}
