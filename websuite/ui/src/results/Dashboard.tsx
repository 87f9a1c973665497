/** The plan's dashboard, drawn for one run and those that it is compared with. */
import { ActionIcon, Button, Menu, Stack, Text } from "@mantine/core";
import { IconDots, IconPlus } from "@tabler/icons-react";
import { useState } from "react";
import { api, byId, http, refresh, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { useRunLabel, useRunName } from "../runs/RunList";
import { same } from "../saving/merging";
import { dashboardResource } from "../saving/resources";
import { save } from "../saving/save";
import { useAddress } from "../shell/address";
import { FormDialog, useChange } from "../shell/dialogs";
import { Empty, Loaded, Problem } from "../shell/states";
import { linkTo } from "./address";
import { ChartSubject } from "./ChartDownload";
import { useFigures } from "./dashboard/figures";
import { MapPanel } from "./dashboard/MapPanel";
import { NetworkPanel } from "./dashboard/NetworkPanel";
import { Figures, type Panel, PanelCard } from "./dashboard/PanelCard";
import { PanelDialog } from "./dashboard/PanelDialog";
import { Toolbar, useViewing } from "./dashboard/Toolbar";
import type { Contents, Run } from "./live";
import { usePlotly } from "./Plot";
import { Stored } from "./Stored";
import { when } from "./time";

export default function Dashboard({ run }: { run: Run }) {
  usePlotly(); // loads while the run is being prepared
  return <Stored run={run}>{(contents) => <Saved key={run.id} run={run} contents={contents} />}</Stored>;
}

function Saved({ run, contents }: { run: Run; contents: Contents }) {
  const dashboard = api.useQuery("get", "/api/v1/runs/{id}/dashboard", byId(run.id));
  return <Loaded query={dashboard}>{(data) => <Panels run={run} contents={contents} dashboard={data} />}</Loaded>;
}

type Task = { verb: "add" } | { verb: "reset" } | { verb: "change" | "remove"; at: number; title: string };

function Panels({ run, contents, dashboard }: { run: Run; contents: Contents; dashboard: Schemas["RunDashboard"] }) {
  const { panels, replicates } = dashboard;
  const { canEdit } = useProject();
  const viewing = useViewing();
  const [, setCompare] = useAddress("compare");
  // The shown runs, and the replicates in their bands.
  const mattering = (all: Run[]) => {
    const groups = [run, ...all.filter(({ id }) => viewing.compare.includes(id))].map((each) => each.replicate_group);
    return all.filter(
      ({ id, replicate_group: group }) => viewing.compare.includes(id) || (group && groups.includes(group)),
    );
  };
  const runs = api.useQuery(
    "get",
    "/api/v1/projects/{project_id}/runs",
    { params: { path: { project_id: run.project_id }, query: { limit: 200 } } },
    {
      refetchInterval: ({ state }) =>
        mattering(state.data?.items ?? []).some((each) => !each.ended_at) ? 2000 : false,
    },
  );
  const others = (runs.data?.items ?? []).filter(({ id, tick }) => id !== run.id && tick > 0);
  const progress = mattering(others)
    .map(({ tick }) => tick)
    .join();
  const figures = useFigures(run.id, contents, panels, viewing, progress);

  const [task, setOpenTask] = useState<(Task & { panels: Panel[] }) | null>(null);
  const setTask = (next: Task) => setOpenTask({ ...next, panels }); // `at` counts in the panels as they are now
  const close = () => setOpenTask(null);
  const resource = dashboardResource(run.plan_id, run.id);
  const change = (before: Panel[], after: Panel[]) => save(resource, { panels: before }, { panels: after });
  const move = useChange(([at, to]: [number, number]) =>
    change(panels, panels.with(at, panels[to]!).with(to, panels[at]!)),
  );
  const reset = async (seen: Panel[]) => {
    const { form, etag } = await resource.read();
    if (!same(form.panels, seen)) {
      await refresh();
      throw new Error("Someone has changed the dashboard meanwhile, so it was not reset. Close this to see how.");
    }
    await http.DELETE("/api/v1/plans/{id}/dashboard", { ...byId(run.plan_id), headers: { "If-Match": etag } });
  };
  const numbersOf = ({ indicators }: Panel) =>
    linkTo(`/runs/${run.id}/lines.csv`, { compare: viewing.compare, band: viewing.band, indicators });
  const [name, label] = [useRunName(run), useRunLabel(run)];
  const isOneRun = !viewing.compare.length && !(viewing.band && replicates > 1);
  const subject = !isOneRun ? `${name} and others` : label ? `${name} (${label})` : name;
  const roomForLabels = 280 + 30 * viewing.compare.length;
  const tick = Math.min(viewing.tick ?? Infinity, contents.tick);
  const [west, south, east, north] = contents.bounds as [number, number, number, number];
  const isUpright = north - south > 0.9 * (east - west);

  return (
    <Stack gap="sm">
      <Toolbar contents={contents} others={others} replicates={replicates}>
        {canEdit && dashboard.saved && (
          <Button size="xs" variant="default" onClick={() => setTask({ verb: "reset" })}>
            Reset
          </Button>
        )}
        {canEdit && (
          <Button
            size="xs"
            variant="default"
            leftSection={<IconPlus size={14} />}
            onClick={() => setTask({ verb: "add" })}
          >
            Add a panel
          </Button>
        )}
      </Toolbar>
      <Problem error={figures.error ?? move.error}>
        {viewing.compare.length > 0 && (
          <Button size="xs" variant="default" onClick={() => setCompare(null)}>
            Stop comparing
          </Button>
        )}
      </Problem>
      {!panels.length && (
        <Empty title="This dashboard is empty">
          {canEdit ? "Add a panel" : "An editor can add a panel"} to see the run's indicators and agents.
        </Empty>
      )}
      <ChartSubject value={subject}>
        <div className="panels" style={viewing.compare.length ? { gridAutoRows: roomForLabels } : undefined}>
          {panels.map((panel, at) => {
            const [isMap, drawn] = [panel.kind === "map", figures.of(panel)];
            const isNetwork = panel.kind === "network";
            const untitled = isMap ? "Map" : isNetwork ? `Network of ${panel.layer?.replaceAll("_", " ")}` : "Panel";
            const title = drawn?.title ?? (panel.title || untitled);
            const isSpatial = panel.kind === "choropleth" || (panel.kind === "heatmap" && Boolean(panel.layer));
            const actions = canEdit && (
              <Menu>
                <Menu.Target>
                  <ActionIcon variant="subtle" color="gray" size="sm" aria-label={`Options for ${title}`}>
                    <IconDots size={16} />
                  </ActionIcon>
                </Menu.Target>
                <Menu.Dropdown>
                  <Menu.Item onClick={() => setTask({ verb: "change", at, title })}>Change…</Menu.Item>
                  {panel.kind === "line" && (
                    <Menu.Item component="a" href={numbersOf(panel)} download>
                      Download its numbers
                    </Menu.Item>
                  )}
                  <Menu.Item disabled={at === 0} onClick={() => move.mutate([at, at - 1])}>
                    Move earlier
                  </Menu.Item>
                  <Menu.Item disabled={at === panels.length - 1} onClick={() => move.mutate([at, at + 1])}>
                    Move later
                  </Menu.Item>
                  <Menu.Item onClick={() => setTask({ verb: "remove", at, title })}>Remove…</Menu.Item>
                </Menu.Dropdown>
              </Menu>
            );
            return (
              <PanelCard
                key={at}
                title={title}
                note={
                  isMap
                    ? (viewing.compare.length ? `Run ${run.number}, ` : "") + when(contents.clock, tick)
                    : isNetwork && viewing.compare.length
                      ? `The drawing and the figures are of run ${run.number}`
                      : drawn?.note
                }
                tall={isMap || isNetwork || (isSpatial && isUpright)}
                wide={panel.wide || (drawn?.figures?.length ?? 0) > 1}
                actions={actions}
              >
                {isMap ? (
                  <MapPanel contents={contents} tick={tick} panel={panel} />
                ) : isNetwork ? (
                  <NetworkPanel
                    key={JSON.stringify(panel)}
                    runId={run.id}
                    contents={contents}
                    panel={panel}
                    viewing={viewing}
                    others={progress}
                  />
                ) : (
                  (drawn ?? !figures.error) && <Figures drawn={drawn} />
                )}
              </PanelCard>
            );
          })}
        </div>
      </ChartSubject>
      {task?.verb === "add" && (
        <PanelDialog
          run={run}
          contents={contents}
          save={(panel) => change(task.panels, [...task.panels, panel])}
          onClose={close}
        />
      )}
      {task?.verb === "change" && (
        <PanelDialog
          run={run}
          contents={contents}
          panel={task.panels[task.at]}
          save={(panel) => change(task.panels, task.panels.with(task.at, panel))}
          onClose={close}
        />
      )}
      {task?.verb === "remove" && (
        <FormDialog
          title={`Remove “${task.title}”?`}
          verb="Remove"
          danger
          onClose={close}
          action={() => change(task.panels, task.panels.toSpliced(task.at, 1))}
        >
          <Text size="sm">It leaves the dashboard of every run of this plan. The results stay.</Text>
        </FormDialog>
      )}
      {task?.verb === "reset" && (
        <FormDialog title="Reset the dashboard?" verb="Reset" danger onClose={close} action={() => reset(task.panels)}>
          <Text size="sm">This plan's panels are replaced by the default ones for its model. The results stay.</Text>
        </FormDialog>
      )}
    </Stack>
  );
}
