import { Button, Grid } from "@mantine/core";
import { api, byId, type Schemas } from "../api/client";
import { Charts } from "../results/Charts";
import { useLive } from "../results/live";
import { RunMap } from "../results/RunMap";

export default function Present({ run }: { run: Schemas["RunView"] }) {
  const contents = useLive(run, api.queryOptions("get", "/api/v1/runs/{id}/results", byId(run.id))).data;
  if (!contents) return null;
  return (
    <Grid>
      <Grid.Col span={4}>
        <RunMap runId={run.id} contents={contents} />
      </Grid.Col>
      <Grid.Col span={8}>
        <Charts run={run} />
      </Grid.Col>
    </Grid>
  );
}

export function Downloads({ run }: { run: Schemas["RunView"] }) {
  return (
    <Button component="a" href={`/api/v1/runs/${run.id}/indicators.csv`} download>
      Download CSV
    </Button>
  );
}
