/** A small line chart, for previews and gauges, which need not wait for Plotly. */
import { Group, Stack, Text } from "@mantine/core";
import { ChartDownload } from "../results/ChartDownload";
import { plainLabel } from "../results/plotly";
import { figure } from "./format";
import { SERIES } from "./theme";

type Props = {
  label: string;
  x: number[];
  y: (number | null)[];
  showX: (x: number) => string;
  showY?: (y: number) => string;
  fromZero?: boolean;
  height?: number;
};

export function Trend({ label, x, y, showX, showY = figure, fromZero, height = 90 }: Props) {
  const points = x.flatMap((at, index) => (typeof y[index] === "number" ? [[at, y[index]] as const] : []));
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last) return null;
  const values = points.map(([, value]) => value);
  const [low, most] = [Math.min(...values, fromZero ? 0 : Infinity), Math.max(...values)];
  const high = most - low > 1e-11 * Math.abs(low) ? most : low; // rounding errors are not a trend
  const across = (at: number) => (100 * (at - first[0])) / (last[0] - first[0] || 1);
  const up = (value: number) => (high === low ? (fromZero ? 98 : 50) : 98 - (96 * (value - low)) / (high - low));
  const line = points.map(([at, value]) => `${across(at)},${up(value)}`).join(" ");
  // The axes are labelled as they are here, since only `showX` and `showY` know what the numbers stand for.
  const axis = (from: number, to: number, show: (value: number) => string) => {
    const tickvals = [...new Set([from, to])];
    return { ticks: "outside", tickvals, ticktext: tickvals.map((value) => plainLabel(show(value))) };
  };
  const picture = () => ({
    data: [{ type: "scatter", mode: points.length > 1 ? "lines" : "markers", x: points.map(([at]) => at), y: values }],
    layout: {
      xaxis: axis(first[0], last[0], showX),
      yaxis: { ...axis(low, high, showY), rangemode: fromZero ? "tozero" : "normal" },
    },
  });
  return (
    <Stack gap={4}>
      <Group justify="space-between" wrap="nowrap">
        <Text size="sm" fw={500}>
          {label}
        </Text>
        <Group gap={4} wrap="nowrap">
          <Text size="sm">{showY(last[1])}</Text>
          <ChartDownload title={label} figure={picture} />
        </Group>
      </Group>
      <div style={{ display: "grid", gridTemplateColumns: "auto minmax(0, 1fr)", columnGap: 6 }}>
        <Stack justify="space-between" align="end" gap={0} fz="xs" c="dimmed">
          <span>{high > low && showY(high)}</span>
          <span>{(high > low || fromZero) && showY(low)}</span>
        </Stack>
        <svg
          role="img"
          aria-label={`${label}, between ${showY(low)} and ${showY(high)}`}
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          style={{ width: "100%", height, borderBottom: "1px solid var(--mantine-color-default-border)" }}
        >
          <polygon points={`0,100 ${line} ${across(last[0])},100`} fill={SERIES[0]} opacity={0.08} />
          <polyline points={line} fill="none" stroke={SERIES[0]} strokeWidth={1.5} vectorEffect="non-scaling-stroke" />
        </svg>
        <span />
        <Group justify="space-between" fz="xs" c="dimmed">
          <span>{showX(first[0])}</span>
          <span>{showX(last[0])}</span>
        </Group>
      </div>
    </Stack>
  );
}
