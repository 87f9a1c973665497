/** A variant as the form edits it: a list of changes, each with a key such as "parameter:growth" or "where:water". */
import type { Schemas } from "../api/client";
import { labelOf } from "../shuttle/fields";
import { orderParameters } from "../shuttle/orders";

export type Variant = Schemas["Variant"];
export type Behaviour = NonNullable<Variant["behaviour"]>;
export type Config = Required<Schemas["SimConfigForm"]>;
/** What variants are made from. */
export type Origin = { config: Config; published: Schemas["ModelInterface"] };

export type Kind = "parameter" | "where" | "count" | "value" | "from" | "dataset" | "behaviour";
export type Change = { kind: Kind; name: string; value: boolean | number | string | Behaviour | undefined };
/** `fields` are a layer's, which only the API and files can set. They are carried over. */
export type VariantDraft = { name: string; changes: Change[]; fields?: Record<string, Record<string, string>> };

const LAYER_SETTINGS = ["where", "count", "value", "from"] as const;

export function keyOf({ kind, name }: Pick<Change, "kind" | "name">): string {
  return `${kind}:${name}`;
}

export function parametersOf({ config, published }: Origin): Schemas["PublishedField"][] {
  return [...published.parameters, ...orderParameters(published, config.mapping)];
}

export function titleOf({ kind, name }: Pick<Change, "kind" | "name">): string {
  return {
    parameter: labelOf({ name }),
    where: `Filter of ${name}`,
    count: `Number of ${name}`,
    value: `Value of ${name}`,
    from: `Source of ${name}`,
    dataset: `Dataset ${name}`,
    behaviour: "Scripts",
  }[kind];
}

/** All that a variant can change, in groups. Each change starts at the value that the SimConfig has. */
export function possibleChanges(origin: Origin): Record<string, Change[]> {
  const { config, published } = origin;
  const { parameters, layers = {}, behaviour } = config.mapping;
  const mapped = published.layers.flatMap(({ name, kind }) => (layers[name] ? [{ ...layers[name], name, kind }] : []));
  const parameter = ({ name, default: usual }: Schemas["PublishedField"]): Change => ({
    kind: "parameter",
    name,
    value: parameters?.[name] ?? usual ?? undefined,
  });
  const ofData = mapped.filter(({ from, kind }) => from && kind !== "raster");
  const settings = JSON.stringify(layers);
  const isUsed = (name: string) =>
    settings.includes(`"${name}"`) || settings.includes(`'${name}'`) || settings.includes(`\\"${name}\\"`);
  return {
    Parameters: published.parameters.map(parameter),
    Filters: ofData.map(({ name, where }) => ({ kind: "where", name, value: where ?? "" })),
    Datasets: Object.entries(config.datasets).flatMap(([name, value]) =>
      isUsed(name) ? [{ kind: "dataset", name, value }] : [],
    ),
    Layers: [
      ...mapped.flatMap(({ name, count }): Change[] =>
        typeof count === "number" ? [{ kind: "count", name, value: count }] : [],
      ),
      ...mapped.flatMap(({ name, kind, from, value }): Change[] =>
        from && ["raster", "vector", "series"].includes(kind) ? [{ kind: "value", name, value: value ?? "" }] : [],
      ),
    ],
    Behaviour: [
      ...(published.kind === "python" ? [{ kind: "behaviour" as const, name: "", value: behaviour ?? {} }] : []),
      ...orderParameters(published, config.mapping).map(parameter),
    ],
  };
}

export function variantOf({ name, changes, fields = {} }: VariantDraft): Variant {
  const layers: NonNullable<Variant["layers"]> = {};
  const variant = { name, parameters: {}, datasets: {}, layers } as Required<Variant>;
  for (const [layer, given] of Object.entries(fields)) layers[layer] = { fields: given };
  for (const { kind, name, value } of changes) {
    if (value === undefined || (value === "" && kind === "value")) continue;
    if (kind === "parameter") variant.parameters[name] = value as string;
    else if (kind === "dataset") variant.datasets[name] = value as string;
    else if (kind === "behaviour") variant.behaviour = value as Behaviour;
    else layers[name] = { ...layers[name], [kind]: value };
  }
  return variant;
}

export function draftOf({ name, parameters = {}, datasets = {}, layers = {}, behaviour }: Variant): VariantDraft {
  const changes: Change[] = [
    ...Object.entries(parameters).map(([name, value]): Change => ({ kind: "parameter", name, value })),
    ...Object.entries(datasets).map(([name, id]): Change => ({ kind: "dataset", name, value: id as string })),
    ...Object.entries(layers).flatMap(([name, layer]): Change[] => [
      ...LAYER_SETTINGS.flatMap((kind) =>
        (layer[kind] ?? null) === null ? [] : [{ kind, name, value: layer[kind]! }],
      ),
      ...(layer.order ? [{ kind: "parameter" as const, name: `layers.${name}.order`, value: layer.order }] : []),
    ]),
    ...(behaviour ? [{ kind: "behaviour" as const, name: "", value: behaviour }] : []),
  ];
  const fields = Object.entries(layers).filter(([, layer]) => Object.keys(layer.fields ?? {}).length);
  return { name, changes, fields: Object.fromEntries(fields.map(([name, layer]) => [name, layer.fields!])) };
}

/** The SimConfig that the server would make of a variant, so that the form can have it checked. */
export function configWith(config: Config, draft: VariantDraft): Config {
  const variant = variantOf(draft);
  const [layers, parameters] = [{ ...config.mapping.layers }, { ...config.mapping.parameters }];
  for (const [name, { fields, ...given }] of Object.entries(variant.layers ?? {})) {
    const layer = { ...layers[name], ...given, fields: { ...layers[name]?.fields, ...fields } };
    layers[name] = { ...layer, where: layer.where?.trim() ? layer.where : null };
  }
  for (const [name, value] of Object.entries(variant.parameters ?? {})) {
    const ordered = /^layers\.(.+)\.order$/.exec(name)?.[1];
    if (ordered) layers[ordered] = { ...layers[ordered], order: value as "random" };
    else parameters[name] = value;
  }
  const datasets = { ...config.datasets, ...(variant.datasets as Record<string, string>) };
  const options = Object.entries(config.options).filter(([id]) => Object.values(datasets).includes(id));
  const behaviour = variant.behaviour ?? config.mapping.behaviour;
  return {
    ...config,
    datasets,
    options: Object.fromEntries(options),
    mapping: { ...config.mapping, layers, parameters, behaviour },
  };
}
