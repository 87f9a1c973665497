import { Button, Modal, Stack } from "@mantine/core";
import { useNavigate } from "react-router";
import { answer, api, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { useChange } from "../shell/dialogs";
import { cell, figure, titled } from "../shell/format";
import { Facts, Rows } from "../shell/layout";
import { Loaded, Problem, together } from "../shell/states";
import { useFollowing } from "./live";
import { verdict } from "./Points";
import { measureText, type Study } from "./study";

export function PointDialog({ study, number, onClose }: { study: Study; number: number; onClose: () => void }) {
  const { canRun } = useProject();
  const navigate = useNavigate();
  const path = { id: study.id, number };
  const point = api.useQuery("get", "/api/v1/studies/{id}/points/{number}", { params: { path } });
  const runs = api.useQuery("get", "/api/v1/studies/{id}/points/{number}/evaluations", {
    params: { path, query: { limit: 1000 } },
  });
  useFollowing(study, point.refetch);
  useFollowing(study, runs.refetch);
  const open = useChange(
    (replicate: number) =>
      answer(http.POST("/api/v1/studies/{id}/points/{number}/runs", { params: { path }, body: { replicate } })),
    ({ id }) => navigate(`/runs/${id}`),
  );
  const objectives = Object.keys(study.definition.objectives);
  // A distance to a target is taken from the replicates together, so each replicate has the plain measure.
  const heads = Object.entries(study.definition.objectives).map(([name, objective]) =>
    typeof objective.target === "number" ? measureText(objective) : study.labels[name]!,
  );
  const row = ({ replicate, seed, state, seconds, objectives: values }: Schemas["EvaluationView"]) => ({
    key: replicate,
    cells: [
      seed,
      titled(state),
      ...objectives.map((name) => cell(values?.[name])),
      seconds === null ? "" : `${figure(seconds)} s`,
      canRun && study.plan_id && (
        <Button
          size="compact-xs"
          variant="default"
          loading={open.isPending && open.variables === replicate}
          onClick={() => open.mutate(replicate)}
        >
          Open as a full run
        </Button>
      ),
    ],
  });
  return (
    <Modal opened onClose={onClose} title={`Point ${number}`} size="xl">
      <Loaded query={together({ point, runs })}>
        {({ point, runs }) => {
          const failed = runs.items.find(({ failure }) => failure);
          const values = Object.entries({ ...point.parameters, ...point.objectives }).map(
            ([name, value]) => [Object.hasOwn(study.labels, name) ? study.labels[name]! : name, cell(value)] as const,
          );
          return (
            <Stack>
              <Facts facts={{ ...Object.fromEntries(values), Result: verdict(point) }} />
              <Problem error={failed?.failure} title={`The evaluation with seed ${failed?.seed} failed`} />
              <Problem error={open.error} />
              <Rows head={["Seed", "State", ...heads, "Took", ""]} rows={runs.items.map(row)} />
            </Stack>
          );
        }}
      </Loaded>
    </Modal>
  );
}
