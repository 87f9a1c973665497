/** All that went into a run, as it stood when the run was started. */
import { Button, Code, Stack } from "@mantine/core";
import { api, byId } from "../api/client";
import { Finding } from "../data/Findings";
import { describeProcesses } from "../plans/resources";
import { useProject, versionName } from "../projects/project";
import { duration, figure, moment } from "../shell/format";
import { Facts, Section, To } from "../shell/layout";
import { Loaded } from "../shell/states";
import { Documented } from "./Documented";
import type { Run } from "./stream";

export function Details({ run }: { run: Run }) {
  const { home } = useProject();
  const bundle = (
    <Button size="xs" variant="default" component="a" href={`/api/v1/runs/${run.id}/bundle.zip`} download>
      Download all to repeat it elsewhere
    </Button>
  );
  return (
    <Loaded query={api.useQuery("get", "/api/v1/runs/{id}/provenance", byId(run.id))}>
      {({ model, datasets, simconfig, portable, runtime }) => (
        <Stack>
          <Section title="This run" actions={bundle}>
            <Facts
              facts={{
                Model: <To to={`${home}/models/${model.id}`}>{versionName(model)}</To>,
                Data: Object.values(datasets)
                  .map((each) => versionName({ name: each.name ?? each.file_name, number: each.number ?? 1 }))
                  .join(" · "),
                Seed: run.seed,
                "Ran on":
                  describeProcesses(run.resources) + (run.summary?.notice ? ", of which one did all the work" : ""),
                Processor: runtime?.processor,
                "C library": runtime?.c_library,
                Portable: portable ? "Yes" : "No, so another processor or C library can give another result",
                Started: run.started_at && moment(run.started_at),
                Took: run.seconds ? duration(run.seconds) : null,
                "Forked from": run.forked_from && (
                  <To to={`/runs/${run.forked_from}`}>Another run, at tick {figure(run.first_tick)}</To>
                ),
                "Newest checkpoint": run.checkpoint_tick === null ? null : `Tick ${figure(run.checkpoint_tick)}`,
                "Links at the end":
                  Object.entries(run.summary?.links ?? {})
                    .map(([name, count]) => `${figure(count)} ${name}`)
                    .join(" · ") || null,
                "State hash": run.summary && <code style={{ wordBreak: "break-all" }}>{run.summary.state_hash}</code>,
              }}
            />
          </Section>
          {run.findings.length > 0 && (
            <Section title="Findings">
              {run.findings.map((finding) => (
                <Finding
                  key={finding.dataset + finding.message}
                  finding={finding}
                  heading={finding.dataset && <b>{finding.dataset}</b>}
                />
              ))}
            </Section>
          )}
          <Documented runId={run.id} />
          <Section title="Its SimConfig" lead="As it stood at the start. Later edits leave a run alone.">
            <Code block tabIndex={0}>
              {simconfig}
            </Code>
          </Section>
        </Stack>
      )}
    </Loaded>
  );
}
