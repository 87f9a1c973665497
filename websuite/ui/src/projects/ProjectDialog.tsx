import { Textarea, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, http, type Schemas } from "../api/client";
import { projectResource } from "../saving/resources";
import { save } from "../saving/save";
import { FormDialog } from "../shell/dialogs";

/** Makes a project and opens it, or renames the one given. */
export function ProjectDialog({ project, onClose }: { project?: Schemas["ProjectView"]; onClose: () => void }) {
  const navigate = useNavigate();
  const [name, setName] = useInputState(project?.name ?? "");
  const [description, setDescription] = useInputState(project?.description ?? "");
  const body = { name, description };
  const [base] = useState(body);
  const store = async () => {
    if (!project) return (await answer(http.POST("/api/v1/projects", { body }))).id;
    await save(projectResource(project.id), base, body);
    return project.id;
  };
  return (
    <FormDialog
      title={project ? "Name and description" : "New project"}
      verb={project ? "Save" : "Create"}
      action={store}
      after={(id) => project ?? navigate(`/projects/${id}`)}
      onClose={onClose}
    >
      <TextInput label="Name" required data-autofocus value={name} onChange={setName} />
      <Textarea label="Description" rows={3} value={description} onChange={setDescription} />
    </FormDialog>
  );
}
