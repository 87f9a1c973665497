import { Stack } from "@mantine/core";
import { useState } from "react";
import { Problem } from "../../shell/states";
import type { Contents } from "../live";
import { datedKeys, plainStyle, stacked, useAgents } from "../map/agents";
import { FLAT, useGround } from "../map/ground";
import { Legend } from "../map/Legend";
import { Scene, type Sight } from "../map/Scene";

const BUDGET = 12_000;

export function MapPanel({ runId, contents, tick }: { runId: string; contents: Contents; tick: number }) {
  const [sight, setSight] = useState<Sight | null>(null);
  const ground = useGround(runId, contents, FLAT, tick);
  const wanted = contents.layers.map((layer) => ({ layer, style: plainStyle(layer) }));
  const { dots, error } = useAgents(runId, wanted, tick, sight, BUDGET, ground.terrain);
  const waiting = contents.layers
    .filter(({ ticks }) => !ticks.length)
    .map(({ name }) => ({ title: `${name}: at the last tick` }));
  return (
    <Stack gap={6} flex={1} mih={0}>
      <Scene label="Map of the agents" ground={ground} layers={stacked(dots, ground)} onView={setSight} inPage />
      <Problem error={error} />
      <Legend across keys={[...datedKeys(dots, contents.clock), ...waiting, ...ground.keys]} />
    </Stack>
  );
}
