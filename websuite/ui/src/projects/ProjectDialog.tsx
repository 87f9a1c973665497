import { Textarea, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useNavigate } from "react-router";
import { answer, http, inProject, type Schemas } from "../api/client";
import { FormDialog } from "../shell/dialogs";

/** Makes a project and opens it, or renames the one given. */
export function ProjectDialog({ project, onClose }: { project?: Schemas["ProjectView"]; onClose: () => void }) {
  const navigate = useNavigate();
  const [name, setName] = useInputState(project?.name ?? "");
  const [description, setDescription] = useInputState(project?.description ?? "");
  const body = { name, description };
  return (
    <FormDialog
      title={project ? "Name and description" : "New project"}
      verb={project ? "Save" : "Create"}
      action={() =>
        project
          ? answer(http.PUT("/api/v1/projects/{project_id}", { ...inProject(project.id), body }))
          : answer(http.POST("/api/v1/projects", { body }))
      }
      after={({ id }) => project ?? navigate(`/projects/${id}`)}
      onClose={onClose}
    >
      <TextInput label="Name" required data-autofocus value={name} onChange={setName} />
      <Textarea label="Description" rows={3} value={description} onChange={setDescription} />
    </FormDialog>
  );
}
