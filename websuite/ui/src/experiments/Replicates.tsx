import { Button, Checkbox } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { useNavigate } from "react-router";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { useAddress } from "../shell/address";
import { useChange } from "../shell/dialogs";
import { cell, titled } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded, Problem } from "../shell/states";
import { capitalised, type Experiment, useFollowing } from "./experiment";

type Run = Schemas["Replicate"];

/** Every run, with the values of the `outcomes`. */
export function Replicates({ experiment, outcomes }: { experiment: Experiment; outcomes: string[] }) {
  const { canRun } = useProject();
  const navigate = useNavigate();
  const [[only, setOnly], [, setPage]] = [useAddress("only"), useAddress("page")];
  const params = { path: { id: experiment.id }, query: { ...usePaging(), failed: only === "failed" } };
  const runs = api.useQuery(
    "get",
    "/api/v1/experiments/{id}/replicates",
    { params },
    { placeholderData: keepPreviousData },
  );
  useFollowing(experiment, runs.refetch);
  const open = useChange(
    ({ variant, replicate }: Run) =>
      answer(http.POST("/api/v1/experiments/{id}/runs", { ...byId(experiment.id), body: { variant, replicate } })),
    ({ id }) => navigate(`/runs/${id}`),
  );
  const row = (run: Run) => ({
    key: `${run.seed} ${run.variant}`,
    cells: [
      run.seed,
      run.variant,
      run.failure ? `Failed: ${run.failure.message}` : titled(run.state),
      ...outcomes.map((name) => cell(run.outcomes[name])),
      canRun && (
        <Button
          size="compact-xs"
          variant="default"
          loading={open.isPending && open.variables === run}
          onClick={() => open.mutate(run)}
        >
          Open as a full run
        </Button>
      ),
    ],
  });
  const filter = (experiment.progress.failed > 0 || only) && (
    <Checkbox
      label="Only those that failed"
      checked={only === "failed"}
      onChange={({ target }) => {
        setPage(null);
        setOnly(target.checked ? "failed" : null);
      }}
    />
  );
  return (
    <Section title="Runs" lead="A full run repeats one of them with its map and replay." actions={filter}>
      <Problem error={open.error} />
      <Loaded query={runs}>
        {({ items, total }) => (
          <>
            <Rows head={["Seed", "Variant", "State", ...outcomes.map(capitalised), ""]} rows={items.map(row)} />
            <Pager total={total} />
          </>
        )}
      </Loaded>
    </Section>
  );
}
