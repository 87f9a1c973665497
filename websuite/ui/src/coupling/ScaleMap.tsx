/** The scale separation map: each kernel spans from its step to the run's length, and from its cell to the area. */
import { Text } from "@mantine/core";
import { figure } from "../shell/format";
import { SERIES } from "../shell/theme";
import { type Coupling, span } from "./kernels";

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [480, 220, 76, 38];
const TIMES = [1e-9, 1e-6, 1e-3, 1e-2, 0.1, 1, 10, 60, 3600, 86400, 30 * 86400, 365.25 * 86400, 3652.5 * 86400];
const INK = "var(--mantine-color-dimmed)";

/** A logarithmic axis with a margin at both ends, and those of the marks that have room on it. */
function axis(values: number[], from: number, to: number, marks: number[], gap: number) {
  const [low, high] = [Math.log10(Math.min(...values)) - 0.3, Math.log10(Math.max(...values)) + 0.3];
  const at = (value: number) => from + ((to - from) * (Math.log10(value) - low)) / (high - low);
  const shown: number[] = [];
  for (const mark of marks.filter((each) => Math.log10(each) >= low && Math.log10(each) <= high)) {
    if (!shown.length || Math.abs(at(mark) - at(shown.at(-1)!)) >= gap) shown.push(mark);
  }
  return { at, marks: shown };
}

export function ScaleMap({ coupling: { kernels, seconds, extent } }: { coupling: Coupling }) {
  if (!seconds || !extent)
    return (
      <Text size="sm" c="dimmed">
        The scales follow from a scenario. Each run shows its own.
      </Text>
    );
  const boxes = new Map<string, { names: string[]; step: number; cell: number }>();
  for (const kernel of kernels) {
    const [step, cell] = [kernel.step_seconds ?? seconds, kernel.cell_size ?? extent];
    boxes.set(`${step} ${cell}`, { step, cell, names: [...(boxes.get(`${step} ${cell}`)?.names ?? []), kernel.name] });
  }
  const all = [...boxes.values()];
  const powers = Array.from({ length: 25 }, (_, power) => 10 ** (power - 12));
  const x = axis([seconds, ...all.map(({ step }) => step)], LEFT, WIDTH - 4, TIMES, 44);
  const y = axis([extent, ...all.map(({ cell }) => cell)], HEIGHT - BOTTOM, 4, powers, 18);
  const length = (value: number) => (value < 1e-3 || value >= 1e7 ? value.toExponential(0) : figure(value));
  const told = all.map(({ names, step, cell }) => `${names.join(", ")}: ${span(step)}, cells of ${figure(cell)}`);
  const grid = { stroke: INK, strokeOpacity: 0.2 };
  return (
    <svg
      viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
      role="img"
      aria-label={`Scale separation map. ${told.join(". ")}`}
      fontSize={11}
      fill={INK}
      style={{ width: "100%", maxWidth: 560, marginInline: "auto" }}
    >
      {x.marks.map((mark) => (
        <g key={mark} transform={`translate(${x.at(mark)} 0)`}>
          <line y1={4} y2={HEIGHT - BOTTOM} {...grid} />
          <text y={HEIGHT - BOTTOM + 14} textAnchor="middle">
            {span(mark)}
          </text>
        </g>
      ))}
      {y.marks.map((mark) => (
        <g key={mark} transform={`translate(0 ${y.at(mark)})`}>
          <line x1={LEFT} x2={WIDTH - 4} {...grid} />
          <text x={LEFT - 6} y={4} textAnchor="end">
            {length(mark)}
          </text>
        </g>
      ))}
      <text x={(LEFT + WIDTH) / 2} y={HEIGHT - 4} textAnchor="middle">
        Time, from a step to the whole run
      </text>
      <text transform={`translate(10 ${(HEIGHT - BOTTOM) / 2}) rotate(-90)`} textAnchor="middle">
        Space, from a cell to the area
      </text>
      {all.map(({ step, cell }, number) => {
        const colour = SERIES[number % SERIES.length];
        const d = `M${x.at(step)},${y.at(cell)} H${x.at(seconds)} V${y.at(extent)} H${x.at(step)}z`;
        return <path key={number} d={d} fill={colour} fillOpacity={0.16} stroke={colour} strokeWidth={1.5} />;
      })}
      {all.map(({ names, step, cell }, number) => (
        <text key={number} x={x.at(step) + 6} y={y.at(cell) - 6} fill="var(--mantine-color-text)" fontWeight={600}>
          <title>{told[number]}</title>
          {names.join(", ")}
        </text>
      ))}
    </svg>
  );
}
