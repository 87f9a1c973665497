/** Every address of the app. A page's code is fetched when it is first shown. */
import { Button } from "@mantine/core";
import { type ComponentType, createElement, lazy } from "react";
import { type RouteObject, useParams, useRouteError } from "react-router";
import { InProject } from "../projects/ProjectFrame";
import { Main } from "./Main";
import { Missing, Problem } from "./states";

/** A page starts afresh when its address names another thing. */
export function page(path: string, load: () => Promise<{ default: ComponentType }>): RouteObject {
  const loaded = lazy(load);
  return { path, Component: () => createElement(loaded, { key: useParams().id }), ErrorBoundary: Crash };
}

function Crash() {
  const error = useRouteError();
  const message = `${error instanceof Error ? error.message : "No reason was given."}\nNothing that was saved is lost.`;
  return (
    <Problem title="This page could not be shown" error={{ message }}>
      <Button size="xs" variant="default" onClick={() => location.reload()}>
        Reload the page
      </Button>
    </Problem>
  );
}

export const routes: RouteObject[] = [
  {
    element: <Main />,
    children: [
      page("/", () => import("../projects/ProjectsPage")),
      page("/catalogue", () => import("../data/CataloguePage")),
      page("/catalogue/models", () => import("../models/ModelCataloguePage")),
      page("/catalogue/:id", () => import("../data/DatasetPage")),
      page("/account", () => import("../accounts/AccountPage")),
      page("/admin/:tab?", () => import("../admin/AdminPage")),
      { path: "*", element: <Missing message="There is no page at this address." /> },
    ],
  },
  {
    path: "/projects/:project",
    element: <InProject />,
    children: [
      page("", () => import("../projects/ProjectPage")),
      page("data", () => import("../data/DataPage")),
      page("data/:id", () => import("../data/DatasetPage")),
      page("scenarios", () => import("../scenarios/ScenariosPage")),
      page("scenarios/:id", () => import("../scenarios/ScenarioPage")),
      page("deimos", () => import("../deimos/DeimosPage")),
      page("shuttle", () => import("../shuttle/SimConfigsPage")),
      page("shuttle/:id", () => import("../shuttle/ShuttlePage")),
      page("shuttle/:id/scripts", () => import("../behaviour/ScriptsPage")),
      page("shuttle/:id/play", () => import("../play/PlayPage")),
      page("plans", () => import("../plans/PlansPage")),
      page("plans/:id", () => import("../plans/PlanPage")),
      page("experiments", () => import("../experiments/ExperimentsPage")),
      page("experiments/new", () => import("../experiments/NewExperimentPage")),
      page("experiments/:id", () => import("../experiments/ExperimentPage")),
      page("studies", () => import("../studies/StudiesPage")),
      page("studies/new", () => import("../studies/NewStudyPage")),
      page("studies/:id", () => import("../studies/StudyPage")),
      page("settings", () => import("../projects/SettingsPage")),
      page("models", () => import("../models/ModelsPage")),
      page("models/:id", () => import("../models/EditorPage")),
    ],
  },
  page("/runs/:id/:tab?", () => import("../runs/RunPage")),
];
