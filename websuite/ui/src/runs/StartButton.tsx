import { Button, type ButtonProps, Modal, Stack } from "@mantine/core";
import { IconPlayerPlay } from "@tabler/icons-react";
import { Link, useNavigate } from "react-router";
import { answer, byId, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { useChange } from "../shell/dialogs";
import { Problem } from "../shell/states";
import { mayStart } from "./openChoices";

export function StartButton({ plan, ...look }: ButtonProps & { plan: Schemas["PlanView"] }) {
  const { home, canRun } = useProject();
  const navigate = useNavigate();
  const start = useChange(
    async () => (await mayStart(plan, home)) && answer(http.POST("/api/v1/plans/{id}/runs", byId(plan.id))),
    (run) => run && navigate(`/runs/${run.id}`),
  );
  if (!canRun) return null;
  return (
    <>
      <Button
        leftSection={<IconPlayerPlay size={16} />}
        loading={start.isPending}
        onClick={() => start.mutate()}
        {...look}
      />
      <Modal opened={start.isError} onClose={start.reset} title="The run cannot start" size="lg">
        <Stack>
          <Problem error={start.error} />
          <Button variant="default" component={Link} to={`${home}/shuttle/${plan.simconfig_id}`}>
            Open its SimConfig
          </Button>
        </Stack>
      </Modal>
    </>
  );
}
