/** Chooses what shows where a map is. */
import { Checkbox, MultiSelect } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import type { Schemas } from "../../api/client";
import type { Georeference } from "../../maps/georeference";
import type { Contents } from "../live";
import { fetchJson, useResultsSource } from "../source";
import { type BackgroundChoice, MOST_BACKGROUNDS } from "./backgrounds";

type Background = Schemas["Background"];
type Props = {
  contents: Contents;
  choice: Partial<BackgroundChoice>;
  onChange: (choice: BackgroundChoice) => void;
  size?: "xs";
};

function labelOf({ name, number, overlaps, lacks_crs }: Background, all: Background[]): string {
  const hasVersions = all.some((other) => other.name === name && other.number !== number);
  const doubt = overlaps ? "" : lacks_crs ? " (needs a CRS)" : " (outside the scenario)";
  return name + (hasVersions ? `, version ${number}` : "") + doubt;
}

export function BackgroundFields({ contents, choice: { backgrounds = [], tiles = true }, onChange, size }: Props) {
  const { base, offers } = useResultsSource();
  const listed = useQuery({
    queryKey: ["get", base, "backgrounds"],
    queryFn: () => fetchJson<{ items: Background[] }>(base, ["backgrounds"], { limit: 1000 }),
    enabled: offers.backgrounds,
  });
  const { data: hasTiles } = useQuery({
    queryKey: ["get", base, "has tiles"],
    queryFn: async () => !!(await fetchJson<Georeference>(base, ["georeference"], { box: contents.bounds })).tiles,
    enabled: !!offers.georeference && !!contents.crs,
    staleTime: "static",
  });
  const all = listed.data?.items ?? [];
  const gone = backgrounds.filter((id) => !all.some((each) => each.id === id));
  const options = [
    ...all
      .toSorted((a, b) => Number(b.overlaps) - Number(a.overlaps))
      .map((each) => ({ value: each.id, label: labelOf(each, all) })),
    ...gone.map((id) => ({ value: id, label: listed.data ? "No longer offered" : "…" })),
  ];
  return (
    <>
      {offers.backgrounds && (
        <MultiSelect
          size={size}
          label="Background datasets"
          placeholder={backgrounds.length ? undefined : "None"}
          nothingFoundMessage={all.length ? "None has that name" : "The project has no dataset with positions"}
          searchable
          maxValues={MOST_BACKGROUNDS}
          data={options}
          value={backgrounds}
          error={listed.error?.message}
          onChange={(chosen) => onChange({ backgrounds: chosen, tiles })}
        />
      )}
      {hasTiles && (
        <Checkbox
          size={size}
          label="Base map"
          checked={tiles}
          onChange={(event) => onChange({ backgrounds, tiles: event.currentTarget.checked })}
        />
      )}
    </>
  );
}
