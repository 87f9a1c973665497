/** What can be done with a run in its present state. */
import { ActionIcon, Button, Menu, Text } from "@mantine/core";
import { notifications } from "@mantine/notifications";
import { IconDots, IconPlayerPause } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useNavigate } from "react-router";
import { answer, byId, http } from "../api/client";
import { EndDialog } from "../behaviour/EndRun";
import { isScripted } from "../behaviour/pace";
import { useCapabilities, useProject } from "../projects/project";
import { FormDialog, SETTLED, useChange } from "../shell/dialogs";
import { plain } from "../shell/wording";
import { ForkDialog } from "./ForkDialog";
import { ResumeButton } from "./ResumeButton";
import type { Run } from "./stream";

export function Controls({ run }: { run: Run }) {
  const { home, canEdit, canRun, isOwner } = useProject();
  const navigate = useNavigate();
  const can = useCapabilities(run.model_id);
  const [dialog, setDialog] = useState<"cancel" | "end" | "fork" | "delete">();
  const close = () => setDialog(undefined);
  const change = useChange(
    (verb: "pause" | "repeat") => answer(http.POST(`/api/v1/runs/{id}/${verb}`, byId(run.id))),
    (changed: Run) => changed.id !== run.id && navigate(`/runs/${changed.id}`),
  );
  const act = (verb: "pause" | "repeat") => () =>
    change.mutate(verb, {
      onError: ({ message }) => notifications.show({ color: "red", message: plain(message), autoClose: false }),
    });
  const going = !run.ended_at && run.state !== "paused";
  const resumable = !going && run.state !== "finished";
  const hasBegun = run.tick > run.first_tick || run.checkpoint_tick !== null;
  return (
    <>
      {going && canEdit && can?.checkpoints && (
        <Button
          variant="default"
          leftSection={<IconPlayerPause size={16} />}
          loading={change.isPending || run.state === "pausing"}
          onClick={act("pause")}
        >
          Pause
        </Button>
      )}
      {resumable && canRun && <ResumeButton run={run} />}
      <Menu>
        <Menu.Target>
          <ActionIcon variant="default" size={36} aria-label="More actions">
            <IconDots size={18} />
          </ActionIcon>
        </Menu.Target>
        <Menu.Dropdown>
          <Menu.Item component={Link} to={`${home}/plans/${run.plan_id}`}>
            Open its plan
          </Menu.Item>
          {canRun && <Menu.Item onClick={act("repeat")}>Run it again</Menu.Item>}
          {canRun && can?.forks && (
            <Menu.Item disabled={!hasBegun} onClick={() => setDialog("fork")}>
              {hasBegun ? "Fork…" : "Fork (once it has run a tick)"}
            </Menu.Item>
          )}
          {canEdit && run.state === "running" && isScripted(run) && !run.repeat_of && (
            <Menu.Item onClick={() => setDialog("end")}>End the run…</Menu.Item>
          )}
          {canEdit && !run.ended_at && <Menu.Item onClick={() => setDialog("cancel")}>Cancel the run…</Menu.Item>}
          {isOwner && !going && (
            <Menu.Item c="var(--mantine-color-error)" onClick={() => setDialog("delete")}>
              Delete…
            </Menu.Item>
          )}
        </Menu.Dropdown>
      </Menu>
      {dialog === "end" && <EndDialog run={run} onClose={close} />}
      {dialog === "fork" && <ForkDialog run={run} onClose={close} />}
      {dialog === "cancel" && (
        <FormDialog
          title={`Cancel run ${run.number}?`}
          verb="Cancel the run"
          danger
          action={() => http.POST("/api/v1/runs/{id}/cancel", byId(run.id))}
          onClose={close}
        >
          <Text size="sm">
            It stops at once. Its results so far stay.
            {isScripted(run) && " It gets no state hash. For one, choose “End the run…” while it is running."}
          </Text>
        </FormDialog>
      )}
      {dialog === "delete" && (
        <FormDialog
          title={`Delete run ${run.number}?`}
          verb="Delete"
          danger
          action={() => http.DELETE("/api/v1/runs/{id}", byId(run.id)).then(() => navigate(`${home}/plans`, SETTLED))}
          onClose={close}
        >
          <Text size="sm">Its results and its log are deleted. This cannot be undone.</Text>
        </FormDialog>
      )}
    </>
  );
}
