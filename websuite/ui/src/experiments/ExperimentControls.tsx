/** What can be done with an experiment in its present state. */
import { ActionIcon, Button, Menu, Text } from "@mantine/core";
import { notifications } from "@mantine/notifications";
import { IconChevronDown, IconDots, IconDownload } from "@tabler/icons-react";
import { useState } from "react";
import { Link } from "react-router";
import { byId, http } from "../api/client";
import { useProject } from "../projects/project";
import { PublishButton } from "../publishing/PublishButton";
import { linkTo } from "../results/address";
import { FormDialog, useChange } from "../shell/dialogs";
import { counted, duration, titled } from "../shell/format";
import { NumberInput } from "../shell/NumberInput";
import { type Experiment, isGoing, MOST_REPLICATES } from "./experiment";

const TABLES = { table: "The table", replicates: "Every run, with its seed", indicators: "Every indicator over time" };
const showError = { onError: ({ message }: Error) => notifications.show({ color: "red", message }) };

function extend({ id, design }: Experiment, more: number) {
  return http.POST("/api/v1/experiments/{id}/extend", { ...byId(id), body: { replicates: design.replicates! + more } });
}

function costOf({ design, progress }: Experiment, more: number): string {
  const runs = more * (design.variants.length + 1);
  const seconds = progress.ended ? Math.max(1, (runs * progress.seconds) / progress.ended) : 0;
  return counted(runs, "run") + (seconds ? `, about ${duration(seconds)} of computing` : "");
}

/** Adds, on one click, the replicates that a row of the table still needs. */
export function AddReplicates({ experiment, more }: { experiment: Experiment; more: number }) {
  const add = useChange(() => extend(experiment, more));
  return (
    <div>
      <Button size="xs" loading={add.isPending} onClick={() => add.mutate(undefined, showError)}>
        Add {counted(more, "replicate")}
      </Button>
      <Text size="xs" c="dimmed" mt={2} maw={170}>
        {costOf(experiment, more)}
      </Text>
    </div>
  );
}

function ExtendDialog({ experiment, onClose }: { experiment: Experiment; onClose: () => void }) {
  const replicates = experiment.design.replicates!;
  const [more, setMore] = useState<number | "">(Math.min(replicates, MOST_REPLICATES - replicates));
  return (
    <FormDialog title="Add replicates" verb="Add" action={() => extend(experiment, Number(more))} onClose={onClose}>
      <NumberInput
        label="More replicates of each variant"
        description={`Each has ${replicates.toLocaleString("en")} now. This adds ${costOf(experiment, Number(more))}.`}
        data-autofocus
        required
        withAsterisk={false}
        allowDecimal={false}
        min={1}
        max={MOST_REPLICATES - replicates}
        value={more}
        onChange={setMore}
      />
    </FormDialog>
  );
}

function Downloads({ id }: { id: string }) {
  return (
    <Menu>
      <Menu.Target>
        <Button variant="default" leftSection={<IconDownload size={16} />} rightSection={<IconChevronDown size={14} />}>
          Download
        </Button>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Item component="a" href={linkTo(`/experiments/${id}/report.html`, {})} download>
          HTML report
        </Menu.Item>
        <Menu.Label>CSV</Menu.Label>
        {Object.entries(TABLES).map(([table, label]) => (
          <Menu.Item key={table} component="a" href={linkTo(`/experiments/${id}/export`, { table })} download>
            {label}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  );
}

export function ExperimentControls({ experiment }: { experiment: Experiment }) {
  const { home, canEdit, canRun } = useProject();
  const { id, state, ended_at } = experiment;
  const [dialog, setDialog] = useState<"extend" | "cancel" | null>(null);
  const close = () => setDialog(null);
  const change = useChange((verb: "pause" | "resume") => http.POST(`/api/v1/experiments/{id}/${verb}`, byId(id)));
  const button = (verb: "pause" | "resume") => (
    <Button variant="default" loading={change.isPending} onClick={() => change.mutate(verb, showError)}>
      {titled(verb)}
    </Button>
  );
  return (
    <>
      <Downloads id={id} />
      {state === "finished" && <PublishButton kind="experiment" id={id} />}
      {isGoing(experiment) && canEdit && button("pause")}
      {!isGoing(experiment) && canRun && state !== "finished" && button("resume")}
      {(canRun || (canEdit && !ended_at)) && (
        <Menu>
          <Menu.Target>
            <ActionIcon variant="default" size={36} aria-label="More actions">
              <IconDots size={18} />
            </ActionIcon>
          </Menu.Target>
          <Menu.Dropdown>
            {canRun && <Menu.Item onClick={() => setDialog("extend")}>Add replicates…</Menu.Item>}
            {canRun && (
              <Menu.Item component={Link} to={`${home}/experiments/new?from=${id}`}>
                New experiment like this one…
              </Menu.Item>
            )}
            {!ended_at && <Menu.Item onClick={() => setDialog("cancel")}>Cancel the experiment…</Menu.Item>}
          </Menu.Dropdown>
        </Menu>
      )}
      {dialog === "extend" && <ExtendDialog experiment={experiment} onClose={close} />}
      {dialog === "cancel" && (
        <FormDialog
          title={`Cancel ${experiment.name}?`}
          verb="Cancel the experiment"
          danger
          action={() => http.POST("/api/v1/experiments/{id}/cancel", byId(id))}
          onClose={close}
        >
          <Text size="sm">Its engines stop at once. Its results so far stay.</Text>
        </FormDialog>
      )}
    </>
  );
}
