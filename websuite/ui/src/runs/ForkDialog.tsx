/** Starts a new run from any tick that a run has reached. */
import { Button, Group, Modal, SimpleGrid, Text } from "@mantine/core";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { FormDialog } from "../shell/dialogs";
import { counted } from "../shell/format";
import { NumberInput } from "../shell/NumberInput";
import { Loaded } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { labelOf } from "../shuttle/fields";
import { useChanges, WHOLE } from "./ChangesDialog";
import type { Run } from "./stream";

type Props = { run: Run; onClose: () => void };

const whole = (tick: number) => tick.toLocaleString("en");

export function ForkDialog({ run, onClose }: Props) {
  const query = api.useQuery("get", "/api/v1/runs/{id}/fork-options", byId(run.id), { gcTime: 0 });
  if (query.data) return <Form {...{ run, onClose }} options={query.data} />;
  return (
    query.error && (
      <Modal opened onClose={onClose} title={`Fork run ${run.number}`}>
        <Loaded query={query}>{() => null}</Loaded>
      </Modal>
    )
  );
}

function Form({ run, options, onClose }: Props & { options: Schemas["ForkOptions"] }) {
  const navigate = useNavigate();
  const { first_tick, last_tick, checkpoints, start_only } = options;
  const changes = useChanges(run.model_id, run.recipe.mapping);
  const [from, setFrom] = useState<number | string>(options.usual_tick);
  const [to, setTo] = useState<number | string>(run.ticks);
  const [tick, ticks] = [Number(from), Number(to)];
  const reached = first_tick <= tick && tick <= last_tick;
  const again = tick - (checkpoints.findLast((each) => each <= tick) ?? first_tick);
  const choice = (label: string, chosen: number) => (
    <Button
      key={label}
      size="compact-xs"
      variant="default"
      onClick={() => {
        setFrom(chosen);
        if (ticks <= chosen) setTo(2 * chosen);
      }}
    >
      {label}
    </Button>
  );
  return (
    <FormDialog
      title={`Fork run ${run.number}`}
      verb="Start the fork"
      wide
      disabled={!reached || ticks <= tick}
      action={() =>
        answer(http.POST("/api/v1/runs/{id}/fork", { ...byId(run.id), body: { ...changes.body, tick, ticks } }))
      }
      after={({ id }) => navigate(`/runs/${id}`)}
      onClose={onClose}
    >
      <Text size="sm">A new run goes on from a tick of this one, with the values below. This run stays as it is.</Text>
      <SimpleGrid cols={{ base: 1, xs: 3 }}>
        <NumberInput
          label="From tick"
          description={`Any from ${whole(first_tick)} to ${whole(last_tick)}`}
          error={!reached && "The run has no such tick"}
          required
          withAsterisk={false}
          {...WHOLE}
          value={from}
          onChange={setFrom}
        />
        <NumberInput
          label="To tick"
          description={`May exceed ${whole(run.ticks)} if the data lasts`}
          error={reached && ticks <= tick && "It must come after “From tick”"}
          required
          withAsterisk={false}
          {...WHOLE}
          value={to}
          onChange={setTo}
        />
        {changes.seedInput(`Left empty: ${run.seed}`)}
      </SimpleGrid>
      <Group gap="xs">
        {checkpoints.map((each) => choice(`From the checkpoint at tick ${whole(each)}`, each))}
        {run.state === "finished" && choice("From its end", last_tick)}
      </Group>
      {reached && again > 0 && (
        <Verdict level="note">
          There is no checkpoint at this tick, so the fork first computes {counted(again, "tick")} of this run again.
        </Verdict>
      )}
      {changes.parameterInputs}
      {changes.changed
        .filter(({ name }) => start_only.includes(name))
        .map((field) => (
          <Verdict key={field.name} level="warning">
            “{labelOf(field)}” acts only at the start of a run, so changing it does nothing in a fork. To see its
            effect, use “Start with changes” on the plan's page.
          </Verdict>
        ))}
    </FormDialog>
  );
}
