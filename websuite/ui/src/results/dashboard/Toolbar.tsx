/** Chooses the moment that a dashboard shows, and the runs that it shows beside its own. */
import { Button, Checkbox, Group, Popover, ScrollArea, Slider, Stack, Switch, Text } from "@mantine/core";
import { IconArrowsDiff } from "@tabler/icons-react";
import { type ReactNode, useState } from "react";
import { useAll } from "../../projects/project";
import { useAddress } from "../../shell/address";
import type { Contents, Run } from "../live";
import { when, wholeNumber } from "../time";
import type { Viewing } from "./figures";

const MOST_COMPARED = 5;

export function useViewing(): Viewing {
  const [[at], [compare], [band]] = [useAddress("at"), useAddress("compare"), useAddress("band")];
  const ids = compare.split(",").filter((id) => /^[0-9a-f]{16}$/.test(id));
  return { tick: wholeNumber(at), compare: ids.slice(0, MOST_COMPARED), band: band !== "off" };
}

type Props = { contents: Contents; others: Run[]; replicates: number; children: ReactNode };

export function Toolbar({ contents, others, replicates, children }: Props) {
  const { tick, compare, band } = useViewing();
  const [[, setAt], [, setCompare], [, setBand]] = [useAddress("at"), useAddress("compare"), useAddress("band")];
  const [dragged, setDragged] = useState<number | null>(null);
  const plans = useAll("plans").data;
  const shown = Math.min(dragged ?? tick ?? Infinity, contents.tick);
  return (
    <Group gap="sm">
      <Text size="sm" fw={500} miw={84} style={{ fontVariantNumeric: "tabular-nums" }}>
        {when(contents.clock, shown)}
      </Text>
      <Slider
        flex="0 1 240px"
        size="xs"
        thumbSize={14}
        thumbLabel="Time shown"
        thumbValueText={when(contents.clock, shown)}
        label={null}
        min={contents.first_tick}
        max={Math.max(contents.first_tick + 1, contents.tick)}
        value={shown}
        onChange={setDragged}
        onChangeEnd={(value) => {
          setAt(value >= contents.tick ? null : String(value));
          setDragged(null);
        }}
      />
      {tick !== null && (
        <Button size="compact-xs" variant="default" onClick={() => setAt(null)}>
          Latest
        </Button>
      )}
      <Group gap="xs" ml="auto">
        {replicates > 1 && (
          <Switch
            size="xs"
            label={`${replicates} replicates as a band`}
            checked={band}
            onChange={(event) => setBand(event.currentTarget.checked ? null : "off")}
          />
        )}
        <Popover position="bottom-end" shadow="md" trapFocus returnFocus>
          <Popover.Target>
            <Button size="xs" variant="default" leftSection={<IconArrowsDiff size={14} />}>
              {compare.length ? `Comparing ${compare.length + 1} runs` : "Compare"}
            </Button>
          </Popover.Target>
          <Popover.Dropdown maw={380}>
            <Checkbox.Group label="Show beside this run" value={compare} onChange={(ids) => setCompare(ids.join())}>
              <ScrollArea.Autosize mah={300} mt={6}>
                <Stack gap={8} p={2}>
                  {others.map(({ id, plan_id, number, label }) => (
                    <Checkbox
                      key={id}
                      value={id}
                      disabled={compare.length >= MOST_COMPARED && !compare.includes(id)}
                      label={`${plans?.find((plan) => plan.id === plan_id)?.name ?? "Plan"}, run ${number}`}
                      description={label}
                    />
                  ))}
                  {!others.length && (
                    <Text size="sm" c="dimmed">
                      This project has no other run with results. Start one, with another seed or other parameters.
                    </Text>
                  )}
                </Stack>
              </ScrollArea.Autosize>
            </Checkbox.Group>
          </Popover.Dropdown>
        </Popover>
        {children}
      </Group>
    </Group>
  );
}
