/** A play's lines and histograms. They are drawn here, since Plotly cannot keep up with the frames. */
import { createContext, type ReactNode, use } from "react";
import type { Schemas } from "../../api/client";
import { CATEGORIES } from "../../results/map/colours";
import { figure, titled } from "../../shell/format";
import { type Mark, when } from "./changes";
import type { Course, Frame } from "./frames";
import { useSize } from "./size";

const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [124, 44, 14, 14, 18];
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

function short(value: number): string {
  if (value && Math.abs(value) < 1e-3) return value.toExponential(1);
  return Math.abs(value) < 10_000 ? figure(value) : SHORT.format(value);
}

type Axis = { at: (value: number) => number; ticks: number[] };

/** With round ends, so that it seldom moves. */
function axis(low: number, high: number, from: number, to: number, steps: number, finest = 0): Axis {
  if (!(high - low > 1e-9 * Math.abs(low)))
    [low, high] = low ? [low - Math.abs(low) / 10, low + Math.abs(low) / 10] : [0, 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / steps));
  const step = Math.max(
    finest,
    [1, 2, 5].map((each) => each * power).find((each) => each * steps >= high - low) ?? 10 * power,
  );
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return {
    at: (value) => from + ((value / step - first) / (last - first)) * (to - from),
    ticks: Array.from({ length: last - first + 1 || 0 }, (_, number) => (first + number) * step),
  };
}

function Axes({ x, y, width }: { x: Axis; y: Axis; width: number }) {
  return (
    <g className="play-axes">
      {y.ticks.map((value) => (
        <g key={value} transform={`translate(0 ${y.at(value)})`}>
          <line x1={LEFT} x2={width - RIGHT} />
          <text x={LEFT - 5} y={3} textAnchor="end">
            {short(value)}
          </text>
        </g>
      ))}
      {x.ticks.map((value) => (
        <text key={value} x={x.at(value)} y={HEIGHT - 4} textAnchor="middle">
          {short(value)}
        </text>
      ))}
    </g>
  );
}

function pathOf({ points }: Course, x: Axis, y: Axis): string {
  let [path, verb] = ["", "M"];
  for (let at = 0; at + 1 < points.length; at += 2) {
    const isKnown = Number.isFinite(points[at + 1]);
    if (isKnown)
      path += `${verb}${x.at(points[at]!).toFixed(1)} ${y.at(points[at + 1]!).toFixed(1)}${verb === "M" ? "h0" : ""}`;
    verb = isKnown ? "L" : "M";
  }
  return path;
}

function Lines({ courses, tick, marks, width }: { courses: Course[]; tick: number; marks: Mark[]; width: number }) {
  const values = courses.flatMap(({ points }) => [...points].filter((value, at) => at % 2 && Number.isFinite(value)));
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const x = axis(0, Math.max(tick, 20), LEFT, width - RIGHT, 4, 1);
  const y = axis(low >= 0 && low < high / 2 ? 0 : low, high, HEIGHT - BOTTOM, TOP, 3, +values.every(Number.isInteger));
  return (
    <>
      <Axes x={x} y={y} width={width} />
      {marks.map((mark) => (
        <g key={mark.number} className="play-mark">
          <title>{`${mark.text} ${when(mark)}`}</title>
          <rect x={x.at(mark.from)} width={x.at(mark.to) - x.at(mark.from)} y={TOP} height={HEIGHT - BOTTOM - TOP} />
          <line x1={x.at(mark.to)} x2={x.at(mark.to)} y1={TOP - 2} y2={HEIGHT - BOTTOM} />
          <text x={x.at(mark.to)} y={TOP - 4} textAnchor="middle">
            {mark.number}
          </text>
        </g>
      ))}
      {courses.map((course, at) => (
        <path key={at} className="play-line" d={pathOf(course, x, y)} stroke={CATEGORIES[at % CATEGORIES.length]} />
      ))}
    </>
  );
}

function Bars({ bins, width }: { bins: Schemas["Bins"]; width: number }) {
  const edges = bins.edges.filter((edge) => edge !== null);
  const x = axis(edges[0] ?? 0, edges.at(-1) ?? 1, LEFT, width - RIGHT, 5);
  const y = axis(0, Math.max(...bins.counts), HEIGHT - BOTTOM, TOP, 3, 1);
  return (
    <>
      <Axes x={x} y={y} width={width} />
      {bins.counts.map((count, at) => {
        const [from, to] = [bins.edges[at] ?? x.ticks[0]!, bins.edges[at + 1] ?? x.ticks.at(-1)!].map(x.at);
        const size = { width: Math.max(1, to! - from! - 1), height: y.at(0) - y.at(count) };
        return <rect key={at} x={from} y={y.at(count)} {...size} fill={CATEGORIES[0]} />;
      })}
    </>
  );
}

export type ChartProps = { chart: Schemas["PlayChart"]; frame: Frame; marks: Mark[] };

/** Gives what stands at the end of each chart's header. A notebook has nothing there. */
export const ChartAction = createContext<((props: ChartProps) => ReactNode) | null>(null);

export function Chart({ chart, frame, marks }: ChartProps) {
  const action = use(ChartAction);
  const [ref, { width }] = useSize();
  const names = chart.indicators.filter((name) => frame.courses.has(name));
  const courses = names.map((name) => frame.courses.get(name)!);
  const bins = Object.entries(frame.histograms).find(([name]) => name === chart.indicators[0])?.[1];
  const now = ({ now: value }: Course) => (value === null ? "–" : figure(value));
  return (
    <section className="play-card play-chart" aria-label={chart.title}>
      <header>
        <h2>{chart.title}</h2>
        <span style={{ marginLeft: "auto" }}>
          {courses.length === 1 && <b>{now(courses[0]!)}</b>} {chart.unit}
        </span>
        {action?.({ chart, frame, marks })}
      </header>
      <div ref={ref} style={{ height: HEIGHT }}>
        {width > LEFT + RIGHT && (
          <svg width={width} height={HEIGHT} role="img" aria-label={bins ? "Histogram" : "By tick"}>
            {bins ? (
              <Bars bins={bins} width={width} />
            ) : (
              <Lines courses={courses} tick={frame.tick} marks={marks} width={width} />
            )}
          </svg>
        )}
      </div>
      {courses.length > 1 && (
        <div className="play-keys">
          {courses.map((course, at) => (
            <span key={names[at]} className="play-key">
              <i style={{ background: CATEGORIES[at % CATEGORIES.length] }} /> {titled(names[at]!)} <b>{now(course)}</b>
            </span>
          ))}
        </div>
      )}
    </section>
  );
}
