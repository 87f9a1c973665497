/**
 * Puts the server's messages into the words of the browser's controls. The server names a setting as a file or a
 * request does, as in `date_order = "dmy"` or `definition.cell_size`, since the same message serves the command line.
 */

type Control = [label: string, choices?: Record<string, string>];

const SWITCH = { true: "on", false: "off" };
const CONTROLS = new Map<string, Control>(
  Object.entries({
    // How a dataset is read
    crs: ["Coordinate system"],
    layer: ["Layer or sheet"],
    band: ["Band"],
    nodata: ["Value for no data"],
    unit: ["Unit"],
    units: ["Unit of"],
    x: ["Longitude or x"],
    y: ["Latitude or y"],
    wkt: ["Geometries as text (WKT)"],
    swap_xy: ["Latitude comes first", SWITCH],
    feature_ids: ["Read GeoJSON features' ids as a column", SWITCH],
    time: ["Time"],
    month: ["Month, if apart"],
    day: ["Day, if apart"],
    time_of_day: ["Time of day, if apart"],
    time_end: ["End of the period"],
    times_across: ["Each year, month or day has a column"],
    dated: ["The bands are: Times, as they are named"],
    first_time: ["First time"],
    time_step: ["Step"],
    series: [
      "A value is",
      {
        instant: "An instant",
        mean: "The mean of a period",
        total: "The total of a period",
        running_total: "A running total",
      },
    ],
    stamp: ["Its time", { start: "Begins its period", middle: "Lies within it", end: "Ends it" }],
    restarts: ["It starts from 0"],
    wide: ["Each station has a column"],
    stations: ["Sheet or file that lists the stations"],
    station_id: ["The readings' column of stations"],
    timezone: ["Time zone"],
    date_order: ["Date format", { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" }],
    encoding: ["Encoding"],
    delimiter: ["Separator"],
    decimal: ["Decimal mark", { ".": "Point", ",": "Comma" }],
    header_row: ["Row of column names"],
    totals_row: ["Keep a last row that looks like totals", { true: "off", false: "on" }],
    missing: ["Words for a missing value"],
    text_columns: ["Columns to keep as text"],
    resampling: [
      "For other cell sizes",
      {
        nearest: "The nearest value",
        bilinear: "Interpolate",
        average: "The mean",
        mode: "The most common",
        sum: "The sum",
      },
    ],
    categorical: ["The values are classes", SWITCH],
    counts: ["The values are counts for each cell", SWITCH],
    inside: ["A boundary's inside", { data: "All with data", nonzero: "All but 0" }],
    outside: ["Rows outside the area", { drop: "Leave out", keep: "Keep" }],
    fill: ["Gaps in time", { hold: "Hold the last value", linear: "Interpolate", zero: "Count as 0" }],
    fill_cells: ["Fill empty cells", SWITCH],
    // A layer in SHUTTLE
    from: ["Comes from"],
    count: ["How many"],
    density: ["More where this is high"],
    within: ["Only within"],
    scatter: ["Scatter the rows, although they seem to have coordinates", SWITCH],
    where: ["Only rows where"],
    value: ["value"],
    repeat: ["Agents for each row"],
    spread: ["Spread"],
    all_inside: ["A shape that reaches outside the area still gives all its agents", SWITCH],
    place_in: ["Start at places in"],
    place_by: ["Key of the row's place"],
    place_key: ["Key among the places"],
    tail: ["From"],
    head: ["To"],
    directed: ["Edges have a direction", SWITCH],
    join: ["Lines join", { ends: "At their ends", vertices: "At shared points", crossings: "Wherever they cross" }],
    snap: ["Join points closer than"],
    pieces: ["Pieces to keep", { largest: "Only the largest", all: "All" }],
    drop_unknown: ["Leave out rows whose agents do not exist", SWITCH],
    generator: [
      "Comes from",
      {
        random: "Random pairs",
        small_world: "A small world",
        preferential_attachment: "Preferential attachment",
        households: "Everyone in a household",
        nearest: "Nearest neighbours",
      },
    ],
    mean_degree: ["Mean degree"],
    neighbours: ["Neighbours"],
    rewiring: ["Chance of rewiring"],
    group_by: ["Household"],
    head_group_by: ["Household at the other end"],
    in_space: ["Between stations"],
    no_data: ["Where it has no data", { nearest: "Take the nearest cell", keep: "Give NaN" }],
    order: ["Order of acting"],
    // Other forms
    name: ["Name"],
    description: ["Description"],
    seed: ["Seed"],
    model_id: ["Model"],
    scenario_id: ["Scenario"],
    simconfig_id: ["SimConfig"],
    node_config_id: ["NodeConfig"],
    start: ["Start"],
    end: ["End"],
    step: ["Time step"],
    cell_size: ["Cell size"],
    boundary: ["Boundary dataset"],
    bounds: ["Rectangle"],
    polygon: ["Drawn boundary"],
    origin: ["Corner of the cells"],
    ranks: ["Processes"],
    nodes: ["Nodes"],
    cpus: ["Cores for each node"],
    memory_mb: ["Memory for each node (in MB)"],
    wall_seconds: ["Time limit (in seconds)"],
    checkpoint_seconds: ["Checkpoint every (in seconds)"],
    stall_seconds: ["Longest tick (in seconds)"],
    collected_from: ["Collected from"],
    collected_to: ["Collected until"],
    collected_where: ["Collected at"],
  } satisfies Record<string, Control>),
);

/** Parts of a path that no control stands for. */
const CONTAINERS = new Set(["body", "definition", "mapping", "resources", "metadata", "behaviour", "draft"]);
/** Parts of a path whose next part is a name that the user or the model chose. */
const NAMED = new Map(
  Object.entries({
    layers: "Layer",
    fields: "field",
    parameters: "Parameter",
    datasets: "Dataset",
    output: "What is stored of",
    scripts: "Script",
    files: "File",
    reading: "How it reads",
    scenarios: "Scenario of",
    panels: "Panel",
    units: "Unit of",
  }),
);
const ID = /^[0-9a-f]{16}$/;

export function labelOf(key: string): string | undefined {
  return CONTROLS.get(key)?.[0];
}

/** Where a setting is, as in "Layer “trees”, field “age”". `names` says what ids are called. */
export function placeOf(path: string[], names: Record<string, string> = {}): string {
  const parts: string[] = [];
  for (let at = 0; at < path.length; at++) {
    const [key, next] = [path[at]!, path[at + 1]];
    if (NAMED.has(key) && next !== undefined) {
      parts.push(`${NAMED.get(key)} ${/^\d+$/.test(next) ? Number(next) + 1 : `“${next}”`}`);
      at++;
    } else if (ID.test(key)) {
      if (names[key]) parts.push(`How “${names[key]}” is read`);
    } else if (!CONTAINERS.has(key) && key !== "options" && !/^\d+$|\[/.test(key)) {
      parts.push(labelOf(key) ?? key.replaceAll("_", " "));
    }
  }
  const place = parts.join(", ");
  return place.charAt(0).toUpperCase() + place.slice(1);
}

const KEYS = [...CONTROLS.keys()].toSorted((one, other) => other.length - one.length).join("|");
const VALUE = String.raw`"[^"\n]*"|true|false|\[[^\]\n]*\]|-?\d+(?:\.\d+)?`;
const LEADS = String.raw`[Ss]et|set the dataset's|or its|under|[Cc]heck|[Cc]orrect|[Gg]ive|Remove|give both|give either`;
/** Quoted text comes first, so that nothing in it is taken for a setting: it may be the user's own. */
const MENTION = new RegExp(
  String.raw`"[^"\n]*"|(?<![\w.\`(])(?<key>${KEYS})(?:(?<sign> = | to )(?<values>(?:${VALUE})(?:(?:, | or |, or )(?:${VALUE}))*)|(?![\w(]))`,
  "g",
);
const AFTER_LEAD = new RegExp(String.raw`(?:^|\W)(?:${LEADS}) $`);
const AFTER_CONTROL = /”(?:,| and| or|, or| or else|, or else| with| needs| until)? $/;
const UNMISTAKABLE = /_|^(nodata|wkt|crs)$/;
const OFFERED_AS_A_WAY = /\b(with|or) (where|stations|tail|wide|dated)$/;
const LISTS_NAMES = /\b(Choose from|Did you mean|It has|Its columns are)\b[^.]*$/;

function choiceOf(value: string, choices: Control[1] = {}): string {
  const bare = value.replace(/^"|"$/g, "");
  if (!Object.hasOwn(choices, bare)) return value;
  return bare === "true" || bare === "false" ? choices[bare]! : `“${choices[bare]}”`;
}

function withControls(text: string): string {
  let [done, from] = ["", 0];
  for (const { 0: whole, index, groups } of text.matchAll(MENTION)) {
    done += text.slice(from, index);
    from = index + whole.length;
    const { key, sign, values } = groups!;
    const isSetting =
      key &&
      !LISTS_NAMES.test(done) &&
      (UNMISTAKABLE.test(key) ||
        AFTER_LEAD.test(done) ||
        OFFERED_AS_A_WAY.test(done + key) ||
        AFTER_CONTROL.test(done) ||
        (sign === " = " && (values!.startsWith('"') || /^(true|false)$/.test(values!))));
    const isPlainWord =
      !sign && /^ (of|for|that|which|is|it|the|a|an)\b/.test(text.slice(from)) && !/[Ss]et $/.test(done);
    if (!isSetting || (isPlainWord && !UNMISTAKABLE.test(key))) {
      done += whole;
      continue;
    }
    const [label, choices] = CONTROLS.get(key)!;
    const chosen = values?.replace(new RegExp(VALUE, "g"), (value) => choiceOf(value, choices));
    const verb =
      sign === " to " || /([Ss]et|set the dataset's|[”f] and|[”f], or(?: else)?) $/.test(done) ? "to" : "set to";
    if (!chosen || chosen === '"..."') done += `“${label}”`;
    else done += done.endsWith("as in ") ? `${chosen} for “${label}”` : `“${label}” ${verb} ${chosen}`;
  }
  return done + text.slice(from);
}

const LEADING_PATH = /^([a-z_]+(?:\.[^\s:]+)*): /;
const FILE_ENDING = /\.(py|q|csv|tsv|txt|tiff?|asc|zip|nc|json|geojson|gpkg|shp|xlsx?|toml|hca|fire|veg|coupling)$/i;

function withPlace(line: string): string {
  const path = LEADING_PATH.exec(line)?.[1];
  const first = path?.split(".")[0] ?? "";
  const isKnown =
    CONTROLS.has(first) || CONTAINERS.has(first) || NAMED.has(first) || /^(options|scenario)$/.test(first);
  if (!path || !isKnown || (FILE_ENDING.test(path) && path.split(".").length === 2)) return withControls(line);
  const [place, rest] = [placeOf(path.split(".")), withControls(line.slice(path.length + 2))];
  return place ? `${place}: ${rest}` : rest.charAt(0).toUpperCase() + rest.slice(1);
}

/** Where the rules above would miss a setting, or where the browser has another way. */
const PHRASES: [RegExp, string][] = [
  [/, which a file does with from = "\.\.\."/, ""],
  [
    /give either from \(a dataset with a row for each (?:agent|link)\) or (?:count|generator)/,
    "choose what it “Comes from”",
  ],
  [/the generator "\w+" does not/, "this generator does not"],
  [/set cell_size = (\S+) and origin = \[.*?\]/, "choose the “Boundary dataset” again, which gives cells of $1"],
  [/, as in crs = "(.*?)"/, " under crs, such as $1"],
  [/(?<="[dmy]{3}") \(\w+ first\)/g, ""],
  [/until x and y name them/, "until “Longitude or x” and “Latitude or y” name them"],
  [/(?<=nodes need at least \d+) ranks/, " processes"],
  [/fill_cells to "nearest" or a number/, "fill_cells = true"],
  [/this takes named settings, as in \{ name = value \}/, "this takes named settings"],
];

export function plain(message: string): string {
  const prepared = PHRASES.reduce((text, [phrase, words]) => text.replace(phrase, words), message);
  return prepared.split("\n").map(withPlace).join("\n");
}
