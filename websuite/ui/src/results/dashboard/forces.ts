/** Lays a network out by forces, and paints it. Nodes keep their places from one state of it to the next. */
import { forceLink, forceManyBody, forceSimulation, forceX, forceY, type SimulationNodeDatum } from "d3-force";
import type { Schemas } from "../../api/client";
import type { Rgb } from "../map/colours";

type Node = SimulationNodeDatum & { key: string; degree: number };
type Edge = { source: Node; target: Node };
type Look = { width: number; height: number; dark: boolean; directed: boolean; colourOf: (node: number) => Rgb };

const SETTLED = 0.01;
const MARGIN = 10;

export class Layout {
  private nodes: Node[] = [];
  private edges: Edge[] = [];
  private pairs = new Set<string>();
  private painted: [x: number, y: number][] = [];
  private readonly simulation = forceSimulation<Node>()
    .force("apart", forceManyBody().strength(-30).theta(1.1))
    .alphaDecay(0.025)
    .stop();

  get isSettled(): boolean {
    return this.simulation.alpha() < SETTLED;
  }

  /** Nodes move only as much as the links have changed, and a new one starts beside a neighbour. */
  show({ layers, ids, links, figures }: Schemas["Network"]) {
    const before = new Map(this.nodes.map((node) => [node.key, node]));
    const keys = ids.map((id, at) => `${layers[at]}:${id}`);
    this.nodes = keys.map((key) => Object.assign(before.get(key) ?? { key }, { degree: 0 }));
    this.edges = links.map(([tail, head]) => ({ source: this.nodes[tail!]!, target: this.nodes[head!]! }));
    this.edges.forEach(({ source, target }, at) => {
      source.degree++;
      target.degree++;
      const [placed, other] = source.x === undefined ? [target, source] : [source, target];
      if (placed.x !== undefined && other.x === undefined)
        Object.assign(other, { x: placed.x + 12 * Math.cos(at), y: placed.y! + 12 * Math.sin(at) });
    });
    const pairs = new Set(this.edges.map(({ source, target }) => `${source.key} ${target.key}`));
    const kept =
      [...pairs].filter((pair) => this.pairs.has(pair)).length + keys.filter((key) => before.has(key)).length;
    const changed = 1 - kept / Math.max(1, pairs.size + keys.length, this.pairs.size + before.size);
    const heat = changed && Math.max(0.05, changed);
    this.pairs = pairs;
    this.simulation.force("links", null).nodes(this.nodes).force("links", forceLink(this.edges).distance(36));
    const pull = figures.largest_piece < ids.length ? 0.05 : 0.01; // pieces would drift apart, and one has to unfold
    this.simulation.force("across", forceX().strength(pull)).force("along", forceY().strength(pull));
    this.simulation.alpha(Math.max(heat, this.simulation.alpha()));
  }

  /** Moves the nodes on for about so many milliseconds, or by `most` steps. */
  advance(milliseconds: number, most: number) {
    const until = performance.now() + milliseconds;
    for (let step = 0; step < most && !this.isSettled && performance.now() < until; step++) this.simulation.tick();
  }

  paint(canvas: HTMLCanvasElement, { width, height, dark, directed, colourOf }: Look) {
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d")!;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [xs, ys] = [this.nodes.map(({ x }) => x!), this.nodes.map(({ y }) => y!)];
    const [west, east, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const scale = Math.min(3, (width - 2 * MARGIN) / (east - west), (height - 2 * MARGIN) / (bottom - top));
    const place = ({ x, y }: Node): [number, number] => [
      width / 2 + scale * (x! - (west + east) / 2),
      height / 2 + scale * (y! - (top + bottom) / 2),
    ];
    const spacing = Math.sqrt((width * height) / (xs.length + 1));
    const usual = Math.max(2.2, Math.min(6, 0.16 * spacing, Math.max(3.5, 8 * scale)));
    const mean = (2 * this.edges.length) / (xs.length || 1) || 1;
    const radius = ({ degree }: Node) => usual * Math.min(2.5, 0.65 + 0.35 * Math.sqrt(degree / mean));

    const opacity = Math.min(0.6, Math.max(0.1, 14 / Math.sqrt(this.edges.length + 1)));
    pen.strokeStyle = pen.fillStyle = `rgba(${dark ? "170,176,186" : "90,98,112"},${opacity})`;
    for (const { source, target } of this.edges) {
      const [[x0, y0], [x1, y1]] = [place(source), place(target)];
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.stroke();
      if (!directed) continue;
      const back = Math.atan2(y0 - y1, x0 - x1);
      const [x, y] = [x1 + radius(target) * Math.cos(back), y1 + radius(target) * Math.sin(back)];
      pen.beginPath();
      pen.moveTo(x, y);
      for (const turn of [-0.4, 0.4])
        pen.lineTo(x + 1.6 * usual * Math.cos(back + turn), y + 1.6 * usual * Math.sin(back + turn));
      pen.fill();
    }
    this.painted = this.nodes.map(place);
    pen.strokeStyle = dark ? "#242424" : "#fff";
    pen.lineWidth = 0.7;
    this.nodes.forEach((node, at) => {
      pen.fillStyle = `rgb(${colourOf(at).join()})`;
      pen.beginPath();
      pen.arc(...this.painted[at]!, radius(node), 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    });
  }

  /** The layer and id of the node that was painted nearest to a pixel, as in "people:7", within a finger's width. */
  keyAt(left: number, top: number): string | undefined {
    const distances = this.painted.map(([x, y]) => Math.hypot(x - left, y - top));
    return this.nodes[distances.indexOf(Math.min(12, ...distances))]?.key;
  }
}
