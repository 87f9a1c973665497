import { Box, Checkbox, Stack } from "@mantine/core";
import { useState } from "react";
import { Problem } from "../../shell/states";
import type { Contents } from "../live";
import { datedKeys, plainStyle, stacked, useAgents } from "../map/agents";
import type { BackgroundChoice } from "../map/backgrounds";
import { FLAT, useGround } from "../map/ground";
import { Legend } from "../map/Legend";
import { Scene, type Sight } from "../map/Scene";

const BUDGET = 12_000;

type Props = { contents: Contents; tick: number; panel?: Partial<BackgroundChoice> };

/** It fetches from the `ResultsSourceContext` around it. */
export function MapPanel({ contents, tick, panel }: Props) {
  const [sight, setSight] = useState<Sight | null>(null);
  const { backgrounds = [], tiles = true } = panel ?? {};
  const ground = useGround(contents, { ...FLAT, backgrounds, tiles }, tick, sight);
  const [withLinks, setWithLinks] = useState(true);
  const { layers, links } = contents;
  const wanted = { layers, links: withLinks ? links : [], styleOf: plainStyle, budget: BUDGET };
  const agents = useAgents(wanted, tick, sight, ground);
  const waiting = [...layers, ...links]
    .filter(({ ticks }) => !ticks.length)
    .map(({ name }) => ({ title: `${name}: at the last tick` }));
  return (
    <Stack gap={6} flex={1} mih={0}>
      <Scene label="Map of the agents" ground={ground} layers={stacked(agents, ground)} onView={setSight} inPage>
        {links.length > 0 && (
          <Box className="over-scene" top={8} left={8} p={6}>
            <Checkbox
              size="xs"
              label="Links"
              checked={withLinks}
              onChange={({ target }) => setWithLinks(target.checked)}
            />
          </Box>
        )}
      </Scene>
      <Problem error={agents.error} />
      <Legend across keys={[...datedKeys(agents, contents.clock), ...waiting, ...ground.keys]} />
    </Stack>
  );
}
