/** The inputs for the options with which a dataset is read. */
import { Autocomplete, Select, SimpleGrid, Stack, Switch, TagsInput, TextInput } from "@mantine/core";
import { CrsInput } from "../maps/CrsInput";
import { NumberInput } from "../shell/NumberInput";
import type { Dataset, Options } from "./datasets";
import { TimeOptions } from "./TimeOptions";

type Words =
  | "layer"
  | "x"
  | "y"
  | "wkt"
  | "time"
  | "time_end"
  | "month"
  | "day"
  | "time_of_day"
  | "stations"
  | "station_id"
  | "date_order"
  | "delimiter"
  | "decimal"
  | "resampling"
  | "outside"
  | "fill";

const TABLE_ENDINGS = /\.(csv|tsv|tab|txt|xlsx|xlsm|xls|ods)(\.gz|\.bz2)?$/i;
/** Formats with fixed layers, which can be offered while another is chosen. */
const LAYERS_BY_ENDING: [RegExp, string[]][] = [
  [/\.(osm|pbf)(\.gz|\.bz2)?$/i, ["drive", "walk", "bike", "buildings", "places"]],
  [/\.graphml(\.gz|\.bz2)?$/i, ["edges", "nodes"]],
];
const DATE_ORDERS = { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" };
const DELIMITERS = { ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space" };
const INSIDES = { "": "Detect", nonzero: "All but 0", data: "All with data", 0: "Only 0" };
const RESAMPLINGS = {
  nearest: "The nearest value",
  bilinear: "Interpolate",
  average: "The mean",
  mode: "The most common",
  sum: "The sum",
};

type Props = { dataset: Dataset; options: Options; onChange: (options: Options) => void };

export function ReadingFields({ dataset, options, onChange }: Props) {
  const { content } = dataset;
  const set = (part: Options) => onChange({ ...options, ...part });

  const choice = (key: Words, label: string, choices: [string, string][], unset?: string) => (
    <Select
      label={label}
      value={options[key] ?? ""}
      onChange={(value) => set({ [key]: value || null })}
      data={[...(unset ? [["", unset] as const] : []), ...choices].map(([value, label]) => ({ value, label }))}
    />
  );
  const names = (key: Words, all: string[]) =>
    [...new Set([...all, options[key] ?? ""])].filter(Boolean).map((name): [string, string] => [name, name]);
  /** With suggestions, for names that the dataset as it is now read may not show. */
  const typed = (key: Words, label: string, all: string[]) => (
    <Autocomplete
      label={label}
      data={all}
      value={options[key] ?? ""}
      onChange={(value) => set({ [key]: value || null })}
    />
  );
  const sheet = (name?: string | null) => content?.layers?.[name ?? ""]?.fields ?? [];
  const fields = [...new Set(content?.fields ?? [...sheet(options.layer), ...sheet(options.stations)])];
  const stated = (content?.stated_options ?? {}) as Options;
  const column = (key: Words, label: string) =>
    !content || options.wide || options.stations || options.times_across
      ? typed(key, label, fields)
      : choice(key, label, names(key, fields), stated[key] ? `${stated[key]}, as the file says` : "None");
  const text = (key: "unit" | "encoding" | "timezone", label: string, placeholder: string) => (
    <TextInput
      label={label}
      placeholder={placeholder}
      value={options[key] ?? ""}
      onChange={(event) => set({ [key]: event.target.value || null })}
    />
  );
  const number = (key: "nodata" | "header_row" | "band", label: string) => (
    <NumberInput
      label={label}
      defaultValue={options[key] ?? ""}
      onValueChange={({ floatValue }) => set({ [key]: floatValue })}
    />
  );

  const raster = content?.kind === "raster";
  const fixed = LAYERS_BY_ENDING.find(([ending]) => ending.test(dataset.file_name))?.[1];
  const tabular =
    !raster &&
    !(fixed && content?.layers) &&
    (content?.kind !== "vector" || !!options.x || !!options.wkt || TABLE_ENDINGS.test(dataset.file_name));
  const layers = content?.layers ? Object.keys(content.layers) : (fixed ?? []);
  const numeric = content?.columns?.filter(({ type }) => /int|float|number/.test(type)) ?? [];
  return (
    <Stack gap="xs">
      {(layers.length > 0 || options.layer) && choice("layer", "Layer or sheet", names("layer", layers), "Not chosen")}
      <CrsInput
        placeholder={content?.crs ?? "The file names none"}
        value={options.crs ?? ""}
        onChange={(crs) => set({ crs: crs || null })}
      />
      <SimpleGrid cols={2} spacing="xs">
        {tabular && column("x", "Longitude or x")}
        {tabular && column("y", "Latitude or y")}
        {!raster && column("time", "Time")}
        {!raster && choice("date_order", "Date format", Object.entries(DATE_ORDERS), "Detect")}
        {!raster && (options.time || options.month) && column("month", "Month, if apart")}
        {!raster && (options.time || options.day) && column("day", "Day, if apart")}
        {!raster && (options.time || options.time_of_day) && column("time_of_day", "Time of day, if apart")}
        {raster && text("unit", "Unit", "As in mm/day")}
        {raster && number("nodata", "Value for no data")}
      </SimpleGrid>
      {(tabular || options.stations) && (
        <details open={!!(dataset.options.wide || dataset.options.stations)}>
          <summary>Stations</summary>
          <Stack gap="xs" mt="xs">
            <Switch
              label="Each station has a column"
              checked={typeof options.wide === "string"}
              onChange={({ target }) => set({ wide: target.checked ? "value" : null, station_id: null, units: {} })}
            />
            {typeof options.wide === "string" && (
              <TextInput
                required
                label="What the columns hold"
                description={options.stations ? null : "For positions, give the labels of their rows as x and y."}
                value={options.wide}
                onChange={({ target }) => set({ wide: target.value, units: {} })}
              />
            )}
            {(options.stations || /\.(xls[xm]?|ods|zip|gpkg)$/i.test(dataset.file_name)) &&
              typed("stations", "Sheet or file that lists the stations", layers)}
            {(options.station_id || (options.stations && !options.wide)) &&
              column("station_id", "The readings' column of stations")}
          </Stack>
        </details>
      )}
      <TimeOptions dataset={dataset} options={options} set={set} />
      <details>
        <summary>More options</summary>
        <SimpleGrid cols={2} spacing="xs" mt="xs">
          {raster && number("band", "Band")}
          {raster && choice("resampling", "For other cell sizes", Object.entries(RESAMPLINGS))}
          {raster && (
            <Select
              label="A boundary's inside"
              value={String(options.inside ?? "")}
              onChange={(value) =>
                set({ inside: value === "data" || value === "nonzero" ? value : value ? Number(value) : null })
              }
              data={Object.entries({
                ...(typeof options.inside === "number" && { [options.inside]: `Only ${options.inside}` }),
                ...INSIDES,
              }).map(([value, label]) => ({ value, label }))}
            />
          )}
          {tabular && !options.x && column("wkt", "Geometries as text (WKT)")}
          {!raster && (options.time || options.time_end) && column("time_end", "End of the period")}
          {tabular && choice("delimiter", "Separator", Object.entries(DELIMITERS), "Detect")}
          {tabular &&
            choice(
              "decimal",
              "Decimal mark",
              [
                [".", "Point"],
                [",", "Comma"],
              ],
              "Detect",
            )}
          {tabular && number("header_row", "Row of column names")}
          {!raster && text("encoding", "Encoding", "Detect")}
          {!raster &&
            choice("outside", "Rows outside the area", [
              ["drop", "Leave out"],
              ["keep", "Keep"],
            ])}
          {choice(
            "fill",
            "Gaps in time",
            [
              ["hold", "Hold the last value"],
              ["linear", "Interpolate"],
              ["zero", "Count as 0"],
            ],
            "Do not fill",
          )}
          {text("timezone", "Time zone", "The scenario's")}
          {numeric.map(({ name }) => (
            <TextInput
              key={name}
              label={`Unit of ${name}`}
              placeholder={stated.units?.[name]}
              value={options.units?.[name] ?? ""}
              onChange={({ target }) =>
                set({
                  units: Object.fromEntries(
                    Object.entries({ ...options.units, [name]: target.value }).filter(([, unit]) => unit),
                  ),
                })
              }
            />
          ))}
        </SimpleGrid>
        <Stack gap="xs" mt="xs">
          {tabular && (
            <TagsInput
              label="Words for a missing value"
              value={options.missing}
              onChange={(missing) => set({ missing })}
            />
          )}
          {tabular && (
            <TagsInput
              label="Columns to keep as text"
              data={fields}
              value={options.text_columns}
              onChange={(text_columns) => set({ text_columns })}
            />
          )}
          {tabular && (
            <Switch
              label="Keep a last row that looks like totals"
              checked={options.totals_row === false}
              onChange={({ target }) => set({ totals_row: target.checked ? false : null })}
            />
          )}
          {!raster && !tabular && (
            <Switch
              label="Latitude comes first"
              checked={options.swap_xy}
              onChange={({ target }) => set({ swap_xy: target.checked })}
            />
          )}
          {!raster && /\.(geojson|json|zip|gz)$/i.test(dataset.file_name) && !options.x && (
            <Switch
              label="Read GeoJSON features' ids as a column"
              checked={!!options.feature_ids}
              onChange={({ target }) => set({ feature_ids: target.checked })}
            />
          )}
          {raster && (
            <>
              <Switch
                label="The values are classes"
                checked={!!options.categorical}
                onChange={({ target }) => set({ categorical: target.checked })}
              />
              <Switch
                label="The values are counts for each cell, such as people"
                checked={!!options.counts}
                onChange={({ target }) =>
                  set(target.checked ? { counts: true, resampling: "sum" } : { counts: false, resampling: "nearest" })
                }
              />
              <Switch
                label="Fill empty cells"
                checked={(options.fill_cells ?? null) !== null}
                onChange={({ target }) => set({ fill_cells: target.checked ? "nearest" : null })}
              />
            </>
          )}
        </Stack>
      </details>
    </Stack>
  );
}
