/** Saves a play's chart as it stands, with its changes marked. */
import { ChartDownload } from "../results/ChartDownload";
import { type Figure, plainLabel } from "../results/plotly";
import { titled } from "../shell/format";
import { when } from "./view/changes";
import type { ChartProps } from "./view/Charts";

function figureOf({ chart, frame, marks }: ChartProps): Figure {
  const axis = (text: string) => ({ title: { text: plainLabel(text) } });
  const bins = Object.entries(frame.histograms).find(([name]) => name === chart.indicators[0])?.[1];
  if (bins) {
    const x = bins.counts.map((_, at) => `${bins.edges[at] ?? "…"} to ${bins.edges[at + 1] ?? "…"}`);
    return { data: [{ type: "bar", x, y: bins.counts }], layout: { xaxis: axis(chart.unit), yaxis: axis("count") } };
  }
  const data = chart.indicators.map((name) => {
    const points = [...(frame.courses.get(name)?.points ?? [])];
    const [x, y] = [0, 1].map((which) => points.filter((_, at) => at % 2 === which));
    return { type: "scatter", mode: "lines", name: plainLabel(titled(name)), x, y };
  });
  const shapes = marks.map((mark) => ({
    ...{ type: "line", x0: mark.to, x1: mark.to, yref: "paper", y0: 0, y1: 1 },
    line: { color: "#8a9099", width: 1, dash: "dot" },
    label: { text: plainLabel(`${mark.text} ${when(mark)}`), font: { size: 11 } },
  }));
  return { data, layout: { xaxis: axis("Tick"), yaxis: axis(chart.unit), shapes } };
}

export function ChartPicture(props: ChartProps) {
  return (
    <ChartDownload
      title={props.chart.title}
      note={`Played to tick ${props.frame.tick}`}
      figure={() => figureOf(props)}
      style={{ alignSelf: "center" }}
    />
  );
}
