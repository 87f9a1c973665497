/** What a dataset's values in time mean, and where its times come from if it has no column of them. */
import { Select, SimpleGrid, Stack, Switch, TextInput } from "@mantine/core";
import type { Schemas } from "../api/client";
import type { Dataset } from "./datasets";

type Options = Schemas["ReadOptions"];
type Kind = NonNullable<Schemas["Description"]["series"]>;
type Props = { dataset: Dataset; options: Options; set: (part: Options) => void };

const KINDS: Record<Kind, string> = {
  instant: "An instant",
  mean: "The mean of a period",
  total: "The total of a period",
  running_total: "A running total",
};
const STAMPS = { start: "Begins its period", middle: "Lies within it", end: "Ends it" };
const RESTARTS = { day: "Each day", month: "Each month", year: "Each year", never: "Never" };

const listed = (unset: string, labels: Record<string, string>) =>
  [["", unset] as const, ...Object.entries(labels)].map(([value, label]) => ({ value, label }));

export function TimeOptions({ dataset, options, set }: Props) {
  const { content } = dataset;
  const raster = content?.kind === "raster";
  const zipped = /\.zip$/i.test(dataset.file_name);
  const counted = typeof options.first_time === "string";
  const mayBeTimes =
    options.dated || counted || (!content?.period && ((content?.bands ?? 1) > 1 || (zipped && !content?.fields)));
  const across = typeof options.times_across === "string";
  const mayBeAcross = across || (!raster && !!content?.fields && !options.wide);
  if (!content?.period && !mayBeTimes && !mayBeAcross) return null;
  const { series, stamp, dated, first_time, times_across } = dataset.options;
  return (
    <details open={!!(series || stamp || dated || first_time || times_across)}>
      <summary>Values in time</summary>
      <Stack gap="xs" mt="xs">
        {mayBeTimes && (
          <Select
            label={zipped ? "The grids are" : "The bands are"}
            value={options.dated ? "dated" : counted ? "counted" : ""}
            onChange={(value) =>
              set({
                dated: value === "dated",
                ...(value === "counted" ? { first_time: "", time_step: "1d" } : { first_time: null, time_step: null }),
              })
            }
            data={listed("Not times", { dated: "Times, as they are named", counted: "Times, in even steps" })}
          />
        )}
        {counted && (
          <SimpleGrid cols={2} spacing="xs">
            {(
              [
                ["first_time", "First time", "2018-01-01"],
                ["time_step", "Step", "1d, 1mo or 1y"],
              ] as const
            ).map(([key, label, placeholder]) => (
              <TextInput
                key={key}
                required
                label={label}
                placeholder={placeholder}
                value={options[key] ?? ""}
                onChange={({ target }) => set({ [key]: target.value })}
              />
            ))}
          </SimpleGrid>
        )}
        {mayBeAcross && (
          <Switch
            label="Each year, month or day has a column"
            checked={across}
            onChange={({ target }) => set({ times_across: target.checked ? "value" : null, units: {}, series: null })}
          />
        )}
        {across && (
          <TextInput
            required
            label="What those columns hold"
            description="For months, name the years under Time. For days, name the months too."
            value={options.times_across ?? ""}
            onChange={({ target }) => set({ times_across: target.value, units: {}, series: null })}
          />
        )}
        {content?.period && <Meaning dataset={dataset} options={options} set={set} />}
      </Stack>
    </details>
  );
}

function Meaning({ dataset: { content }, options, set }: Props) {
  const stated = (content!.stated_options ?? {}) as Options;
  const others = [options.x, options.y, options.month, options.day, options.time_of_day, stated.x, stated.y];
  const columns = content!.columns?.filter(({ name, type }) => /integer|number/.test(type) && !others.includes(name));
  const names = columns?.map(({ name }) => name) ?? [""];
  const kindIn = (series: Options["series"], name: string) => (typeof series === "string" ? series : series?.[name]);
  const choose = (name: string, kind: Kind | undefined) => {
    const kinds = names.flatMap((each) => {
      const chosen = each === name ? kind : kindIn(options.series, each);
      return chosen ? [[each, chosen] as const] : [];
    });
    set({ series: kinds.length ? (names.length > 1 ? Object.fromEntries(kinds) : kind) : null });
  };
  const said = (name: string) => kindIn(stated.series, name) ?? content!.series;
  const kinds = names.map((name) => kindIn(options.series, name) ?? said(name));
  return (
    <SimpleGrid cols={2} spacing="xs">
      {names.map((name) => (
        <Select
          key={name}
          label={name ? `A value of ${name} is` : "A value is"}
          value={kindIn(options.series, name) ?? ""}
          onChange={(kind) => choose(name, (kind || undefined) as Kind | undefined)}
          data={listed(said(name) ? `${KINDS[said(name)!]}, as the file says` : "Not said", KINDS)}
        />
      ))}
      {(options.stamp || kinds.some((kind) => kind && kind !== "instant")) && (
        <Select
          label="Its time"
          value={options.stamp ?? ""}
          onChange={(stamp) => set({ stamp: (stamp || null) as Options["stamp"] })}
          data={listed("Detect", STAMPS)}
        />
      )}
      {kinds.includes("running_total") && (
        <Select
          label="It starts from 0"
          value={options.restarts ?? ""}
          onChange={(restarts) => set({ restarts: (restarts || null) as Options["restarts"] })}
          data={listed("Where it falls", RESTARTS)}
        />
      )}
    </SimpleGrid>
  );
}
