/** A directed graph, laid out by dagre and drawn in the app's colours. */
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from "@dagrejs/dagre";
import { useId, useMemo } from "react";
import "./diagram.css";

export type DiagramNode = {
  id: string;
  label: string;
  /** A second line, such as a count. Give "" to keep room for one that comes later, so that nothing moves. */
  badge?: string;
  tone?: "active" | "error";
  /** Drawn with a dot and an arrow that lead to it. */
  initial?: boolean;
};
/** Edges between the same two nodes are drawn as one, with the text of each. A label may have several lines. */
export type DiagramEdge = { from: string; to: string; label?: string };

type Props = {
  /** What a screen reader calls the drawing. */
  label: string;
  nodes: DiagramNode[];
  edges: DiagramEdge[];
  direction?: "LR" | "TB";
  onSelect?: (id: string) => void;
};
type Shape = { nodes: Omit<DiagramNode, "tone">[]; edges: DiagramEdge[]; direction: "LR" | "TB" };

const LINE = 14; // the height of a line of an edge's text
const LOOP = 22; // how far the edge from a node to itself rises
const START = 24; // the room for the arrow into an initial node
const LONGEST = 44; // characters

const cut = (text: string) => (text.length > LONGEST ? `${text.slice(0, LONGEST - 1)}…` : text);
const widthOf = (lines: string[], letter: number) => Math.max(0, ...lines.map((line) => cut(line).length * letter));

function arrange({ nodes, edges, direction }: Shape) {
  const numbers = new Map(nodes.map(({ id }, number) => [id, String(number)]));
  const joined = new Map<string, { from: string; to: string; lines: string[] }>();
  for (const edge of edges) {
    const [from, to] = [numbers.get(edge.from), numbers.get(edge.to)];
    if (from === undefined || to === undefined) continue;
    const lines = joined.get(`${from} ${to}`)?.lines ?? [];
    joined.set(`${from} ${to}`, { from, to, lines: edge.label ? [...lines, ...edge.label.split("\n")] : lines });
  }
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: direction, nodesep: 28, ranksep: 44, edgesep: 18, marginx: 8, marginy: 8 });
  const boxes = nodes.map(({ label, badge, initial }, number) => {
    const width = Math.max(72, widthOf([label], 7.6) + 24, (badge?.length ?? 0) * 6.6 + 24);
    const height = badge === undefined ? 34 : 48;
    const loop = joined.get(`${number} ${number}`)?.lines;
    const above = loop ? LOOP + LINE * loop.length : 0;
    const room = {
      width: Math.max(width + (initial ? 2 * START : 0), widthOf(loop ?? [], 6.2)),
      height: height + above,
    };
    graph.setNode(String(number), room);
    return { width, height, loop, above };
  });
  const between = [...joined.values()].filter(({ from, to }) => from !== to);
  for (const { from, to, lines } of between) {
    graph.setEdge(from, to, { width: widthOf(lines, 6.2), height: LINE * lines.length, labelpos: "c" });
  }
  layout(graph);
  const placed = boxes.map((box, number) => {
    const { x = 0, y = 0 } = graph.node(String(number));
    return { ...box, x, y: y + box.above / 2 };
  });
  const arrows = between.map(({ from, to, lines }) => {
    const { points = [], x = 0, y = 0 } = graph.edge(from, to);
    const inner = points.slice(1, -1);
    const ends = [border(placed[Number(from)]!, inner[0]!), border(placed[Number(to)]!, inner.at(-1)!)] as const;
    return { path: curve([ends[0], ...inner, ends[1]]), lines, x, y };
  });
  return { placed, arrows, width: graph.graph().width ?? 0, height: graph.graph().height ?? 0 };
}

/** Where the way from a box's centre to a point leaves the box. */
function border(box: Point & { width: number; height: number }, toward: Point): Point {
  const [dx, dy] = [toward.x - box.x, toward.y - box.y];
  const share = Math.min(1, box.width / 2 / Math.abs(dx), box.height / 2 / Math.abs(dy));
  return { x: box.x + share * dx, y: box.y + share * dy };
}

/** Through every point, since dagre puts an edge's text on one of them. */
function curve(points: Point[]): string {
  const handle = (number: number, toward: number) => {
    const [here, other] = [points[number]!, points[toward]!];
    const back = points[2 * number - toward] ?? here;
    const share =
      Math.hypot(other.x - here.x, other.y - here.y) / 3 / (Math.hypot(other.x - back.x, other.y - back.y) || 1);
    return `${here.x + share * (other.x - back.x)},${here.y + share * (other.y - back.y)}`;
  };
  const bends = points
    .slice(1)
    .map(({ x, y }, from) => `C${handle(from, from + 1)} ${handle(from + 1, from)} ${x},${y}`);
  return `M${points[0]!.x},${points[0]!.y} ${bends.join(" ")}`;
}

function Words({ lines, x, y }: Point & { lines: string[] }) {
  return lines.map((line, number) => (
    <text key={number} className="words" x={x} y={y + LINE * (number - (lines.length - 1) / 2)}>
      <title>{line}</title>
      {cut(line)}
    </text>
  ));
}

export function Diagram({ label, nodes, edges, direction = "LR", onSelect }: Props) {
  const head = useId();
  // A badge counts only by its length in steps of 8, so that a live count does not move the drawing.
  const sized = nodes.map(({ id, label, badge, initial }) => {
    return { id, label, initial, badge: badge?.replace(/.*/s, " ".repeat(8 * Math.ceil(badge.length / 8))) };
  });
  const shape = JSON.stringify({ nodes: sized, edges, direction } satisfies Shape);
  const { placed, arrows, width, height } = useMemo(() => arrange(JSON.parse(shape) as Shape), [shape]);
  if (!nodes.length) return null;
  const arrow = { className: "edge", markerEnd: `url(#${head})` };
  return (
    <div className="diagram" tabIndex={0} role="group" aria-label={label}>
      <svg viewBox={`0 0 ${width} ${height}`} style={{ maxWidth: width, minWidth: 0.7 * width }}>
        <marker id={head} viewBox="0 0 8 8" refX={8} refY={4} markerWidth={7} markerHeight={7} orient="auto">
          <path d="M0,0 8,4 0,8z" />
        </marker>
        {arrows.map(({ path }, number) => (
          <path key={number} d={path} {...arrow} />
        ))}
        {arrows.map((each, number) => (
          <Words key={number} {...each} />
        ))}
        {nodes.map((node, number) => {
          const { x, y, width, height, loop } = placed[number]!;
          const [left, top] = [x - width / 2, y - height / 2];
          const choose = onSelect && {
            role: "button",
            tabIndex: 0,
            onClick: () => onSelect(node.id),
            onKeyDown: ({ key }: { key: string }) => key === "Enter" && onSelect(node.id),
          };
          return (
            <g key={node.id}>
              {node.initial && <circle cx={left - START + 4} cy={y} r={3.5} />}
              {node.initial && <path d={`M${left - START + 4},${y} H${left}`} {...arrow} />}
              {loop && <path d={`M${x - 12},${top} c-10,${-LOOP} 34,${-LOOP} 24,0`} {...arrow} />}
              {loop && <Words lines={loop} x={x} y={top - LOOP - (LINE * loop.length) / 2 + 2} />}
              <g className="node" data-node={node.id} data-tone={node.tone} {...choose}>
                <rect x={left} y={top} width={width} height={height} rx={8} />
                <text x={x} y={node.badge ? y - 8 : y}>
                  {cut(node.label)}
                </text>
                {node.badge && (
                  <text className="badge" x={x} y={y + 10}>
                    {node.badge}
                  </text>
                )}
              </g>
            </g>
          );
        })}
      </svg>
    </div>
  );
}
