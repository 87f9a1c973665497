/** How far a project is with each step of the workflow. */
import type { Schemas } from "../api/client";
import { counted } from "../shell/format";
import { placeOf, plain } from "../shell/wording";
import type { Check } from "../shuttle/check";
import { versionName } from "./project";

export type Step = { title: string; path: string; verb: string; done: boolean; standing: string };

type Held = {
  models: Schemas["ModelView"][];
  datasets: Schemas["DatasetView"][];
  scenarios: Schemas["ScenarioView"][];
  simconfigs: Schemas["SimConfigView"][];
  plans: Schemas["PlanView"][];
  runs: { total: number };
};

const names = (items: { name: string }[]) => items.map(({ name }) => name).join(" · ");

/** `checks` are those of the SimConfigs, in their order. */
export function stepsOf(
  { models, datasets: versions, scenarios, simconfigs, plans, runs }: Held,
  checks: { data?: Check; isLoading: boolean }[],
): Step[] {
  const datasets = [...new Map(versions.map((each) => [each.series_id, each])).values()]; // the newest of each
  const model = models.findLast(({ state }) => state === "ready");
  const newest = models.at(-1);
  const needs = model?.interface?.layers.filter(({ kind, required }) => kind !== "agents" && required !== false) ?? [];
  const unsettled = datasets.filter(({ ready }) => !ready);
  const checking = checks.some(({ isLoading }) => isLoading);
  const complete = simconfigs.filter((_, index) => checks[index]?.data?.ok);
  const mapped = complete.length > 0 || (checking && runs.total > 0);
  const fits =
    mapped ||
    checks.some(({ data }) =>
      data?.problems.every(({ key, severity }) => severity !== "error" || !key.startsWith("datasets")),
    );
  const open = checks.at(-1)?.data?.problems.find(({ severity }) => severity === "error");

  let modelStanding = "Start from an example, a blank model or the catalogue, or upload a model.";
  if (model) modelStanding = versionName(model);
  else if (newest)
    modelStanding = `${versionName(newest)} ${newest.failure ? `has errors. ${newest.failure.message}` : "is being checked."}`;

  let dataStanding = "Upload maps, tables and time series.";
  if (unsettled.length) dataStanding = `Your input is needed for ${names(unsettled)}`;
  else if (datasets.length) dataStanding = counted(datasets.length, "dataset");
  else if (needs.length) dataStanding = `The model needs data for ${names(needs)}`;
  else if (model) dataStanding = "This model runs without any.";

  let mappingStanding = "Say which dataset and column fills each layer and field.";
  if (complete.length) mappingStanding = names(complete);
  else if (simconfigs.length && models.some(({ state }) => state === "checking"))
    mappingStanding = "Waits for the model's check.";
  else if (checking) mappingStanding = "Checking…";
  else if (open)
    mappingStanding = `${simconfigs.at(-1)?.name}, ${placeOf(open.key.split("."))}: ${plain(open.message)}`;

  return [
    {
      title: "Model",
      path: "models",
      verb: newest ? "See the model" : "Choose a model",
      done: !!model,
      standing: modelStanding,
    },
    {
      title: "Data",
      path: unsettled[0] ? `data/${unsettled[0].id}` : "data",
      verb: unsettled.length ? "Correct the data" : "Add data",
      done: mapped || (!unsettled.length && (datasets.length > 0 || (!!model && !needs.length))),
      standing: dataStanding,
    },
    {
      title: "Scenario",
      path: scenarios.length ? "scenarios" : "scenarios/new",
      verb: "Make a scenario",
      done: scenarios.length > 0,
      standing: names(scenarios) || "Set the period, the time step, the area and the cell size.",
    },
    {
      title: "Check the data in DEIMOS",
      path: "deimos",
      verb: "Check the data",
      done: fits,
      standing: fits ? "The data fits the scenario." : "See whether the data covers the scenario in space and time.",
    },
    {
      title: "Map it in SHUTTLE",
      path: open && !mapped ? `shuttle/${simconfigs.at(-1)?.id}` : "shuttle",
      verb: "Map the data",
      done: mapped,
      standing: mappingStanding,
    },
    {
      title: "Plan and run",
      path: plans.length ? "plans" : "plans?new=1",
      verb: plans.length ? "Start a run" : "Make a plan",
      done: runs.total > 0,
      standing: plans.length
        ? `${counted(plans.length, "plan")}, ${counted(runs.total, "run")}`
        : "Choose what to store and how many cores to use, and start.",
    },
  ];
}
