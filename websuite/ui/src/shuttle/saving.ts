/** A SimConfig as the pages that edit it hold and save it: SHUTTLE, its scripts, and a plan's outputs. */
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { merge, same } from "../saving/merging";
import { lastSaveOf } from "../saving/resources";
import { type Editable, editable, save, savedNotice } from "../saving/save";
import { announce, SETTLED, useChange } from "../shell/dialogs";
import { requireRightNumbers } from "../shell/NumberInput";
import type { Config } from "./check";

type Behaviour = Schemas["BehaviourConfig"];
/** With its scripts and its datasets' options by name, so that each is compared with its own other version. */
type Comparable = Omit<Config, "mapping" | "options"> & {
  reading: Record<string, Config["options"][string] | undefined>;
  mapping: Omit<Schemas["Mapping"], "behaviour"> & {
    behaviour: Omit<Behaviour, "scripts"> & { scripts: Record<string, string> };
  };
};

export function configOf({ name, model_id, scenario_id, datasets, options, mapping }: Config): Config {
  return { name, model_id, scenario_id, datasets, options, mapping };
}

export function comparable(config: Config): Comparable {
  const { scripts = [], ...behaviour } = config.mapping.behaviour ?? {};
  const byName = Object.fromEntries(scripts.map(({ name, text }) => [name, text ?? ""]));
  const { options, ...rest } = configOf(config);
  const reading = Object.fromEntries(Object.entries(rest.datasets).map(([name, id]) => [name, options[id]]));
  return { ...rest, reading, mapping: { ...config.mapping, behaviour: { ...behaviour, scripts: byName } } };
}

function fromComparable({ reading, ...form }: Comparable): Config {
  const options = Object.entries(form.datasets).flatMap(([name, id]) =>
    reading[name] ? [[id, reading[name]] as const] : [],
  );
  const { behaviour } = form.mapping;
  const scripts = Object.entries(behaviour.scripts).map(([name, text]) => ({ name, text }));
  return {
    ...form,
    options: Object.fromEntries(options),
    mapping: { ...form.mapping, behaviour: { ...behaviour, scripts } },
  };
}

function resourceOf(id: string): Editable<Comparable> {
  const path = "/api/v1/simconfigs/{id}";
  const requests = editable(
    () => http.GET(path, byId(id)),
    (form: Comparable, headers) => http.PUT(path, { ...byId(id), body: fromComparable(form), headers }),
    comparable,
  );
  return { ...requests, lastSave: lastSaveOf("simconfigs", id) };
}

/** Changes these `settings` of one layer, and saves at once. What others have saved since `view` was read stays. */
export function saveLayerSettings(view: Schemas["SimConfigView"], layer: string, settings: Schemas["LayerMapping"]) {
  const base = comparable(view);
  const layers = { ...base.mapping.layers, [layer]: { ...base.mapping.layers?.[layer], ...settings } };
  return save(resourceOf(view.id), base, { ...base, mapping: { ...base.mapping, layers } });
}

export function copySimConfig(projectId: string, config: Config) {
  const body = { ...configOf(config), name: `${config.name.slice(0, 190)} (copy)` };
  return answer(http.POST("/api/v1/projects/{project_id}/simconfigs", { ...inProject(projectId), body }));
}

/** `what` begins the notice after a save. `names` says what the ids that the page can choose are called. */
export function useSimConfig(view: Schemas["SimConfigView"], what: string, names?: Record<string, string>) {
  const project = useProject();
  const navigate = useNavigate();
  const [stored, setStored] = useState(configOf(view));
  const [config, setConfig] = useState(stored);
  /** Counts the times that other people's changes came in, so that inputs which hold their own text can start anew. */
  const [arrivals, setArrivals] = useState(0);
  const changed = !same(comparable(config), comparable(stored));

  const [seen, setSeen] = useState(view);
  if (view !== seen) {
    setSeen(view);
    if (!changed && !same(comparable(view), comparable(stored))) {
      setStored(configOf(view));
      setConfig(configOf(view));
      setArrivals(arrivals + 1);
    }
  }

  const saving = useChange(
    async (sent: Config) => {
      requireRightNumbers();
      let copy: Schemas["SimConfigView"] | undefined;
      const saveCopy = async (mine: Comparable) => (copy = await copySimConfig(project.id, fromComparable(mine)));
      const saved = await save(resourceOf(view.id), comparable(stored), comparable(sent), { saveCopy, names });
      setStored(fromComparable(saved.form));
      setConfig((now) => fromComparable(merge(comparable(sent), comparable(now), saved.form).merged)); // typed meanwhile
      if (saved.isMerged) setArrivals((count) => count + 1);
      return { ...saved, copy };
    },
    (saved) => {
      announce(saved.copy ? `Your version is saved as “${saved.copy.name}”.` : savedNotice(what, saved));
      if (saved.copy) return navigate(`${project.home}/shuttle/${saved.copy.id}${location.search}`, SETTLED);
    },
  );
  return { config, setConfig, changed, arrivals, saving, save: () => saving.mutate(config) };
}
