/** Deletes a project, and first says what in other projects uses its datasets. */
import { Text } from "@mantine/core";
import { useState } from "react";
import { api, http, inProject } from "../api/client";
import { EraseChoice } from "../data/Deleting";
import { FormDialog } from "../shell/dialogs";
import { isUsed, UsesList } from "../shell/UsesList";

type Props = {
  /** One that is deleted already is listed for admins while other projects use its datasets. */
  project: { id: string; name: string; deleted_at?: string | null };
  /** Leaves a page that shows the project, before that page can ask for it again. */
  leave?: () => unknown;
  onClose: () => void;
};

export function DeleteProjectDialog({ project: { id: project_id, name, deleted_at }, leave, onClose }: Props) {
  const uses = api.useQuery("get", "/api/v1/projects/{project_id}/uses", inProject(project_id), { gcTime: 0 }).data;
  const [erase, setErase] = useState(false);
  const params = { path: { project_id }, query: { erase } };
  return (
    <FormDialog
      title={`Delete ${name}?`}
      verb="Delete"
      danger
      disabled={!uses || (!!deleted_at && isUsed(uses) && !erase)}
      action={() => http.DELETE("/api/v1/projects/{project_id}", { params }).then(leave)}
      onClose={onClose}
    >
      <Text size="sm">
        {deleted_at
          ? "This project is deleted already, but for datasets that other projects used."
          : "Its models, datasets, plans and results are deleted for every member, and its published pages with them. This cannot be undone."}
      </Text>
      {uses && isUsed(uses) && (
        <>
          <Text size="sm">Other projects use its datasets. Those that are shared are kept for them:</Text>
          <UsesList uses={uses} />
          <EraseChoice what="those datasets" erase={erase} onChange={setErase} />
        </>
      )}
    </FormDialog>
  );
}
