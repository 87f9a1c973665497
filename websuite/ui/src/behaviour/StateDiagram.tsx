/** The states and transitions of a scenario or meta-scenario, with where its agents are. */
import type { Schemas } from "../api/client";
import { Diagram } from "../shell/Diagram";
import { counted } from "../shell/format";

export type Chart = Schemas["Chart"];
type Props = { chart: Chart; status?: Schemas["Status"] | null; onLine?: (line: number) => void };

/** `(?observeEnvironment :name 'jam :value #t)` is `jam #t`: the drawing keeps what tells clauses apart. */
function brief(guard: string): string {
  return guard
    .replace(/\?observe(Meta)?Environment |:(above|below) |:\S+ (\$\S+?(?=[\s)]))?|\(list |["']/g, (_, __, side) =>
      side ? `${side} ` : "",
    )
    .replace(/\) \(/g, guard.startsWith("(and ") ? "\nand " : "\n")
    .replace(/\(and |[()]/g, " ")
    .replace(/ +/g, " ")
    .trim();
}

export function StateDiagram({ chart, status, onLine }: Props) {
  const nodes = chart.states.map(({ name }, number) => {
    const count = status?.counts[chart.name]?.[name];
    const here = chart.meta ? status?.metas[chart.name] === name : !!count;
    const badge = !status ? undefined : chart.meta ? (here ? "now" : "") : counted(count ?? 0, "agent");
    return { id: name, label: name, initial: number === 0, badge, tone: here ? ("active" as const) : undefined };
  });
  const edges = chart.transitions.map(({ state, to, guard }) => ({ from: state, to, label: brief(guard) }));
  const select = onLine && ((id: string) => onLine(chart.states.find(({ name }) => name === id)!.line));
  return <Diagram label={`States of ${chart.name}`} nodes={nodes} edges={edges} direction="TB" onSelect={select} />;
}

export function kindOf({ meta, layers }: Chart): string {
  return meta ? "Meta-scenario" : `Scenario${layers.length ? ` for ${layers.join(" and ")}` : ""}`;
}
