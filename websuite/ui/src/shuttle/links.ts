/** The generators of links, and what a layer's mapping becomes when its links come from somewhere else. */
import type { Schemas } from "../api/client";

type LayerMapping = Schemas["LayerMapping"];
export type Generator = NonNullable<LayerMapping["generator"]>;
export type Figure = "mean_degree" | "neighbours" | "rewiring";
type Described = { label: string; about: string; figures: Partial<Record<Figure, [usual: number, about: string]>> };

export const GENERATORS: Record<Generator, Described> = {
  random: {
    label: "Random pairs",
    about: "Each pair is as likely as any other.",
    figures: { mean_degree: [4, "The links that an agent has, on average."] },
  },
  small_world: {
    label: "A small world",
    about: "A ring of the agents, in which some links lead elsewhere.",
    figures: {
      neighbours: [4, "In the ring, so an even number."],
      rewiring: [0.1, "That a link leads elsewhere."],
    },
  },
  preferential_attachment: {
    label: "Preferential attachment",
    about: "Each agent is linked to earlier ones, and prefers those with many links.",
    figures: { neighbours: [2, "The earlier agents to which each one is linked."] },
  },
  households: {
    label: "Everyone in a household",
    about: "All who share a value are linked, as in a household or a class.",
    figures: {},
  },
  nearest: {
    label: "Nearest neighbours",
    about: "Each agent is linked to those that start closest to it.",
    figures: { neighbours: [4, "The agents that each one chooses."] },
  },
};

export function generatorsFor({ tail_layer, head_layer }: Schemas["PublishedLayer"]): Generator[] {
  const all = Object.keys(GENERATORS) as Generator[];
  return all.filter((each) => tail_layer === head_layer || !["small_world", "preferential_attachment"].includes(each));
}

/** The fields stay, and the generator starts with its usual figures. */
export function withGenerator({ fields }: LayerMapping, generator: Generator): LayerMapping {
  const figures = Object.entries(GENERATORS[generator].figures).map(([name, [usual]]) => [name, usual] as const);
  return { fields, generator, ...Object.fromEntries(figures) };
}

/** The expressions that say which agents are linked. */
export function linkSlots(layer: Schemas["PublishedLayer"], given: LayerMapping | undefined): string[] {
  if (!given?.generator) return ["tail", "head"];
  if (given.generator !== "households") return [];
  return layer.tail_layer === layer.head_layer ? ["group_by"] : ["group_by", "head_group_by"];
}

/** The layer of agents over which an expression of a layer of links is evaluated, if it is. */
export function agentsOfSlot(layer: Schemas["PublishedLayer"] | undefined, slot: string | undefined) {
  return slot === "group_by" ? layer?.tail_layer : slot === "head_group_by" ? layer?.head_layer : undefined;
}
