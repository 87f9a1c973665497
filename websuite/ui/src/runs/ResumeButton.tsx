/** Resumes a run, and asks first if that would discard results. */
import { Button, Text } from "@mantine/core";
import { notifications } from "@mantine/notifications";
import { IconPlayerPlay } from "@tabler/icons-react";
import { useNavigate } from "react-router";
import { answer, byId, http } from "../api/client";
import { FormDialog, useChange } from "../shell/dialogs";
import { Problem } from "../shell/states";
import type { Run } from "./stream";

export function ResumeButton({ run }: { run: Run }) {
  const navigate = useNavigate();
  const send = (keep_results: boolean) =>
    http.POST("/api/v1/runs/{id}/resume", { ...byId(run.id), body: { keep_results } });
  const resume = useChange(async () => {
    const loss = await answer(http.GET("/api/v1/runs/{id}/resume-loss", byId(run.id)));
    if (!loss) await send(true);
    return loss;
  });
  const repeat = useChange(
    () => answer(http.POST("/api/v1/runs/{id}/repeat", byId(run.id))),
    ({ id }) => {
      resume.reset();
      return navigate(`/runs/${id}`);
    },
  );
  const onError = ({ message }: Error) => notifications.show({ color: "red", message, autoClose: false });
  return (
    <>
      <Button
        variant="default"
        leftSection={<IconPlayerPlay size={16} />}
        loading={resume.isPending}
        onClick={() => resume.mutate(undefined, { onError })}
      >
        Resume
      </Button>
      {resume.data && (
        <FormDialog
          title={`Discard results of run ${run.number}?`}
          verb="Discard and resume"
          refusal="Cancel"
          danger
          action={() => send(false)}
          onClose={resume.reset}
        >
          <Text size="sm">{resume.data.message}</Text>
          <Text size="sm">A new run with the same model, data and seed leaves this one as it is.</Text>
          <Button variant="default" loading={repeat.isPending} onClick={() => repeat.mutate()}>
            Keep the results, and start a new run
          </Button>
          <Problem error={repeat.error} />
        </FormDialog>
      )}
    </>
  );
}
