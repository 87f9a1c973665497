/** The state of SHUTTLE's three panes, and what a click in one does to the others. */
import { type Dispatch, type SetStateAction, useState } from "react";
import { flushSync } from "react-dom";
import type { Schemas } from "../api/client";
import type { Dataset } from "../data/datasets";
import { useProject } from "../projects/project";
import { useAddress } from "../shell/address";
import type { Config } from "./check";
import { useDatasets } from "./datasets";
import { agentsOfSlot, linkSlots } from "./links";

export type Layer = Schemas["PublishedLayer"];
export type LayerMapping = Schemas["LayerMapping"];
export type Editing = ReturnType<typeof useEditing>;

export const PARAMETERS = "-parameters"; // no layer can have this name
const KEYWORDS = new Set(["if", "else", "or", "and", "not", "true", "false"]);

/** A column's name as the mapping language takes it. */
export function quoted(column: string): string {
  return /^[\p{L}_][\p{L}\p{N}_]*$/u.test(column) && !KEYWORDS.has(column)
    ? column
    : `\`${column.replaceAll("`", "``")}\``;
}

/** A slot is a setting of a layer that holds an expression, such as "where" or "fields.age". */
export function slotsOf(layer: Layer, given: LayerMapping | undefined, source: Dataset | undefined): string[] {
  const hasOwnNodes = source?.content?.own_nodes && !given?.tail && !given?.head;
  const fields = layer.fields?.map(({ name }) => `fields.${name}`) ?? [];
  return {
    agents: fields,
    network: hasOwnNodes ? fields : ["tail", "head", ...fields],
    links: [...linkSlots(layer, given), ...fields],
    raster: ["value"],
    vector: ["value"],
    series: ["value"],
  }[layer.kind];
}

export function textOf(given: LayerMapping | undefined, slot: string): string {
  const text = slot.startsWith("fields.") ? given?.fields?.[slot.slice(7)] : given?.[slot as "value"];
  return typeof text === "string" ? text : "";
}

function withText(given: LayerMapping, slot: string, text: string): LayerMapping {
  if (!slot.startsWith("fields.")) return { ...given, [slot]: text || (slot === "directed" ? false : null) };
  const fields = Object.entries({ ...given.fields, [slot.slice(7)]: text }).filter(([, each]) => each);
  return { ...given, fields: Object.fromEntries(fields) };
}

export function inputId(slot: string): string {
  return `expression-${slot}`;
}

export function useEditing(
  config: Config,
  setConfig: Dispatch<SetStateAction<Config>>,
  models: Schemas["ModelView"][],
  usable: Dataset[],
) {
  const datasets = useDatasets(config, setConfig, usable, useProject().id);
  const { datasetOf } = datasets;
  const [pane, setPane] = useAddress("layer");
  const [aimedAt, aim] = useState<string>();
  const published = models.find(({ id }) => id === config.model_id)?.interface;
  const layers = published?.layers ?? [];
  const layer = pane === PARAMETERS ? undefined : (layers.find(({ name }) => name === pane) ?? layers[0]);
  const given = layer && config.mapping.layers?.[layer.name];
  const slots = layer ? slotsOf(layer, given, datasetOf(given?.from)) : [];
  const slot = aimedAt ?? slots.find((each) => !textOf(given, each)) ?? slots[0];

  const setMapping = (part: Schemas["Mapping"]) =>
    setConfig((now) => datasets.withMapping(now, { ...now.mapping, ...part }));
  const setLayer = (next: LayerMapping | undefined) => {
    const others = Object.entries(config.mapping.layers ?? {}).filter(([name]) => name !== layer?.name);
    setMapping({ layers: Object.fromEntries(next && layer ? [...others, [layer.name, next]] : others) });
  };
  const from = (name: string): LayerMapping => {
    const kept = datasetOf(name)?.content?.kind === "raster" ? {} : given?.generator ? { fields: given.fields } : given;
    return given?.from === name ? given : { ...kept, from: name, count: null, density: null, scatter: false };
  };

  return {
    ...datasets,
    config,
    setConfig,
    setMapping,
    published,
    layer,
    given,
    slot,
    aim,
    setLayer,
    /** The mapping whose dataset has the columns for an expression. That of a household is the agents'. */
    mappingOf: (at: string | undefined) => config.mapping.layers?.[agentsOfSlot(layer, at) ?? layer?.name ?? ""],
    setText: (at: string, text: string) => setLayer(withText(given ?? {}, at, text)),

    /** Shows a layer, and puts the cursor into one of its expressions. */
    open(name: string, at?: string) {
      flushSync(() => aim(at));
      setPane(name);
      if (at) requestAnimationFrame(() => document.getElementById(inputId(at))?.focus());
    },

    /** A raster cannot give agents their rows, but it can say where they are many. */
    takeDataset(name: string) {
      const density = layer?.kind === "agents" && !layer.has_polygons && datasetOf(name)?.content?.kind === "raster";
      setLayer(density ? { ...given, density: name, count: given?.from ? null : (given?.count ?? 1000) } : from(name));
    },

    /** Writes at the cursor of the expression in hand. A column brings its dataset along. */
    insert(piece: string, source?: string) {
      if (!slot) return;
      const input = document.getElementById(inputId(slot)) as HTMLInputElement | null;
      const text = textOf(given, slot);
      const [start, end] = [input?.selectionStart ?? text.length, input?.selectionEnd ?? text.length];
      const replaces =
        source !== undefined && !/(^|[-+*/%<>=(,]|\b(if|else|or|and|not))\s*$/.test(text.slice(0, start));
      const [before, after] = replaces ? ["", ""] : [text.slice(0, start), text.slice(end)];
      flushSync(() => {
        aim(slot);
        setLayer(
          withText(
            source === undefined || given?.generator ? (given ?? {}) : from(source),
            slot,
            before + piece + after,
          ),
        );
      });
      const cursor = before.length + piece.length - (piece.endsWith("()") ? 1 : 0);
      input?.focus();
      input?.setSelectionRange(cursor, cursor);
    },
  };
}
