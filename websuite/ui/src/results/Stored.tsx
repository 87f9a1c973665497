import { type ReactNode, useMemo } from "react";
import { Empty, Loaded, Waiting } from "../shell/states";
import { type Contents, type Run, useContents } from "./live";
import { ResultsSourceContext, sourceOfRun } from "./source";
import "./results.css";

type Props = { run: Run; needsAgents?: boolean; orRasters?: boolean; children: (contents: Contents) => ReactNode };

/** Shows its children once the run has results, and until then says why it has none. Their maps fetch from the run. */
export function Stored({ run, needsAgents, orRasters, children }: Props) {
  const source = useMemo(() => sourceOfRun(run.id), [run.id]);
  return (
    <Loaded query={useContents(run)}>
      {(contents) => {
        if (!contents && !run.ended_at)
          return <Waiting>Results appear here once the data and the model are compiled.</Waiting>;
        if (!contents)
          return (
            <Empty title="This run has no results">
              It ended before its first tick, or they were deleted. Start the plan again to get some.
            </Empty>
          );
        const stored = [...contents.layers, ...(orRasters ? contents.rasters : [])];
        if (needsAgents && !stored.some((layer) => layer.ticks.length))
          return (
            <Empty title="No agents are stored">
              {contents.layers.length
                ? "This plan stores its agents only at the last tick. To see them sooner, store them more often in the plan's outputs."
                : "This model has no layer of agents. Its indicators are on the dashboard."}
            </Empty>
          );
        return <ResultsSourceContext value={source}>{children(contents)}</ResultsSourceContext>;
      }}
    </Loaded>
  );
}
