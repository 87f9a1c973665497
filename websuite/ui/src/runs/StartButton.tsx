import { Button, Modal } from "@mantine/core";
import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import { api } from "../api/client";
import { Problem } from "../shell/states";

export function StartButton({ planId, children }: { planId: string; children: ReactNode }) {
  const navigate = useNavigate();
  const start = api.useMutation("post", "/api/v1/plans/{id}/runs", { onSuccess: (run) => navigate(`/runs/${run.id}`) });
  return (
    <>
      <Button
        variant="default"
        loading={start.isPending}
        onClick={() => start.mutate({ params: { path: { id: planId } } })}
      >
        {children}
      </Button>
      <Modal opened={start.isError} onClose={start.reset} title="The run cannot start">
        <Problem error={start.error} />
      </Modal>
    </>
  );
}
