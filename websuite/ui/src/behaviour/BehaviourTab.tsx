/** A run's scripts as it goes: where the agents are, what the meta-scenarios do, and who takes part. */
import { SimpleGrid, Stack } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { useEffect } from "react";
import { api, byId } from "../api/client";
import type { Run } from "../runs/stream";
import { Section } from "../shell/layout";
import { usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";
import { Host } from "./Host";
import { kindOf, StateDiagram } from "./StateDiagram";
import { Steering } from "./Steering";
import { Timeline } from "./Timeline";

export default function BehaviourTab({ run }: { run: Run }) {
  const options = { refetchInterval: run.ended_at ? (false as const) : 500, placeholderData: keepPreviousData };
  const query = api.useQuery("get", "/api/v1/runs/{id}/behaviour", byId(run.id), options);
  const params = { path: { id: run.id }, query: usePaging() };
  const timeline = api.useQuery("get", "/api/v1/runs/{id}/timeline", { params }, options);
  const [again, timelineAgain] = [query.refetch, timeline.refetch];
  useEffect(() => void (run.ended_at && Promise.all([again(), timelineAgain()])), [run.ended_at, again, timelineAgain]);
  return (
    <Loaded query={query}>
      {(behaviour) => (
        <Stack>
          <SimpleGrid cols={{ base: 1, md: behaviour.playable ? 2 : 1 }}>
            <Steering run={run} behaviour={behaviour} />
            {behaviour.playable && <Host run={run} behaviour={behaviour} />}
          </SimpleGrid>
          <SimpleGrid cols={{ base: 1, md: 2 }}>
            {behaviour.charts.map((chart) => (
              <Section key={chart.name} title={chart.name} lead={kindOf(chart)}>
                <StateDiagram chart={chart} status={behaviour.status} />
              </Section>
            ))}
          </SimpleGrid>
          {behaviour.charts.some(({ meta }) => meta) && (
            <Loaded query={timeline}>{(page) => <Timeline page={page} behaviour={behaviour} />}</Loaded>
          )}
        </Stack>
      )}
    </Loaded>
  );
}
