/** What the meta-scenarios did: a band of states for each, and a row for each clause that fired. */
import { Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { counted, figure } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager } from "../shell/listing";
import { SERIES } from "../shell/theme";
import { Verdict } from "../shell/Verdict";
import "./behaviour.css";

type Entry = Schemas["TimelineEntry"];
type Props = { page: { items: Entry[]; total: number }; behaviour: Schemas["RunBehaviour"] };

const ticks = (first: number, last: number) => (last > first ? `${figure(first)} to ${figure(last)}` : figure(first));

export function Timeline({ page, behaviour: { charts, status } }: Props) {
  const entries = page.items.toSorted((a, b) => b.last_tick - a.last_tick);
  const rows = entries.map((entry, key) => {
    const { tick, last_tick, times, meta, state, to, cause, did, script, line } = entry;
    const what =
      entry.kind === "conflict" ? (
        <Verdict level="warning">Conflict. {cause}</Verdict>
      ) : (
        <div className="deeds">
          {[cause, ...did].map((text, number) => (
            <div key={number}>{text}</div>
          ))}
        </div>
      );
    const move = to && to !== state ? `${state} → ${to}` : state;
    return { key, cells: [ticks(tick, last_tick), meta, move, what, figure(times), `${script}, line ${line}`] };
  });
  const whole = page.items.length === page.total;
  const first = whole ? 0 : Math.min(...entries.map(({ tick }) => tick));
  const newest = whole || !new URLSearchParams(location.search).has("page");
  const last = Math.max(...entries.map(({ last_tick }) => last_tick), newest ? (status?.tick ?? 0) : 0);
  return (
    <Section title="Timeline" lead={last > first && `Ticks ${ticks(first, last)}`}>
      <Stack gap={6}>
        {charts
          .filter(({ meta }) => meta && last > first)
          .map(({ name, states }) => {
            const own = entries.filter(({ meta }) => meta === name).toReversed();
            const moves = own.filter(({ state, to }) => to && to !== state);
            const begun = own[0]?.state ?? (newest ? status?.metas[name] : undefined);
            const spans = [{ tick: first, to: moves[0]?.state ?? begun }, ...moves];
            return (
              <div key={name} className="band">
                <Text size="sm" truncate>
                  {name}
                </Text>
                <div role="img" aria-label={`States of ${name} over time`}>
                  {spans.map(({ tick, to }, number) => {
                    const end = spans[number + 1]?.tick ?? last;
                    const colour = SERIES[states.findIndex((state) => state.name === to) % SERIES.length];
                    const style = { flexGrow: end - tick, "--state": colour };
                    return (
                      <span key={number} title={`${to}: ticks ${ticks(tick, end)}`} style={style}>
                        {end - tick > (last - first) / 16 && to}
                      </span>
                    );
                  })}
                </div>
              </div>
            );
          })}
      </Stack>
      {!!status?.dropped && (
        <Verdict level="note">
          The timeline is full: {counted(status.dropped, "later entry is", "later entries are")} left out.
        </Verdict>
      )}
      {rows.length ? (
        <Rows head={["Tick", "Meta-scenario", "State", "Guard and commands", "Times", "Where"]} rows={rows} />
      ) : (
        <Text size="sm" c="dimmed">
          No clause has fired.
        </Text>
      )}
      <Pager total={page.total} />
    </Section>
  );
}
