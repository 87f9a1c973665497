/** How an admin, who sees into a project only as a member, becomes one or takes a higher right. */
import { Text } from "@mantine/core";
import { useState } from "react";
import { RightChoice } from "../accounts/choices";
import { type Right, useUser } from "../accounts/user";
import { answer, http } from "../api/client";
import { FormDialog, Opens } from "../shell/dialogs";

export function AddYourself({ projectId, label = "Add yourself" }: { projectId: string; label?: string }) {
  return (
    <Opens label={label} variant="default" size="xs">
      {(close) => <RightDialog project_id={projectId} onClose={close} />}
    </Opens>
  );
}

function RightDialog({ project_id, onClose }: { project_id: string; onClose: () => void }) {
  const me = useUser();
  const [right, setRight] = useState<Right>("view");
  const take = async () => {
    const path = { project_id };
    const members = await answer(
      http.GET("/api/v1/projects/{project_id}/members", { params: { path, query: { limit: 1000 } } }),
    );
    if (members.items.some(({ user_id }) => user_id === me.id))
      await http.PUT("/api/v1/projects/{project_id}/members/{user_id}", {
        params: { path: { ...path, user_id: me.id } },
        body: { right },
      });
    else await http.POST("/api/v1/projects/{project_id}/members", { params: { path }, body: { name: me.name, right } });
  };
  return (
    <FormDialog title="Your right on this project" verb="Take this right" action={take} onClose={onClose}>
      <Text size="sm">The project's members will see you among them, and the audit log records it.</Text>
      <RightChoice value={right} onChange={setRight} />
    </FormDialog>
  );
}
