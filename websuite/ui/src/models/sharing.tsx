/** Sharing a model version in the catalogue, and using one from there. */
import { Anchor, Card, Select, Text, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, api, byId, http, inProject, type Schemas } from "../api/client";
import { options, useProject, versionName } from "../projects/project";
import { FormDialog, Opens } from "../shell/dialogs";
import { day } from "../shell/format";
import { Rows } from "../shell/layout";

type Model = Schemas["ModelView"];

const NEW_PROJECT = "new";

/** The button that shares a version of the open project, or makes it private again. */
export function Sharing({ model }: { model: Model }) {
  const { canCode } = useProject();
  if (!model.shared_by && !(canCode && model.state === "ready")) return null;
  const verb = model.shared_by ? "Make private" : "Share";
  return (
    <Opens key={verb} label={verb} variant="default" size="xs">
      {(close) => (
        <FormDialog
          title={model.shared_by ? `Make ${versionName(model)} private?` : `Share ${versionName(model)}?`}
          verb={verb}
          action={() => http.POST(`/api/v1/models/{id}/${model.shared_by ? "unshare" : "share"}`, byId(model.id))}
          onClose={close}
        >
          <Text size="sm">
            {model.shared_by
              ? "It leaves the catalogue. The copies that others have made stay theirs."
              : "Every user finds this version in the catalogue, and can read its code and use a copy. Other versions and the project's data stay private."}
          </Text>
        </FormDialog>
      )}
    </Opens>
  );
}

/** With no `projectId`, the user chooses a project for the model that they use. */
export function SharedModels({ models, projectId }: { models: Model[]; projectId?: string }) {
  const rows = models.map((model) => ({
    key: model.id,
    cells: [
      <>
        <Text size="sm" fw={500}>
          {versionName(model)}
        </Text>
        <Text size="xs" c="dimmed" lineClamp={2}>
          {model.interface?.description.split("\n\n")[0]}
        </Text>
      </>,
      model.shared_by,
      day(model.created_at),
      <>
        <Anchor href={`/api/v1/models/${model.id}/file`} download size="sm" mr="xs" flex="none">
          Its code
        </Anchor>
        <Opens label={projectId ? "Use" : "Use in a project"} variant="default" size="xs">
          {(close) => <UseDialog model={model} projectId={projectId} onClose={close} />}
        </Opens>
      </>,
    ],
  }));
  return (
    <Card>
      <Rows head={["Model", "Shared by", "Saved", ""]} rows={rows} />
    </Card>
  );
}

function UseDialog({ model, projectId, onClose }: { model: Model; projectId?: string; onClose: () => void }) {
  const navigate = useNavigate();
  const projects = api.useQuery("get", "/api/v1/projects", { params: { query: { limit: 1000 } } }).data?.items ?? [];
  const [chosen, choose] = useState(projectId ?? NEW_PROJECT);
  const [name, setName] = useInputState(model.name);
  const copy = async () => {
    const id =
      chosen === NEW_PROJECT
        ? (await answer(http.POST("/api/v1/projects", { body: { name, description: "" } }))).id
        : chosen;
    choose(id); // so that a second try makes no second project
    const body = { model_id: model.id, name };
    return answer(http.POST("/api/v1/projects/{project_id}/models/from-catalogue", { ...inProject(id), body }));
  };
  return (
    <FormDialog
      title={`Use ${versionName(model)}`}
      verb="Add to the project"
      action={copy}
      after={({ id, project_id }) => navigate(`/projects/${project_id}/models/${id}`)}
      onClose={onClose}
    >
      <Text size="sm">The project gets a copy, which stays whatever happens to the shared version.</Text>
      {!projectId && (
        <Select
          label="Project"
          searchable
          value={chosen}
          onChange={(value) => value && choose(value)}
          data={[
            { value: NEW_PROJECT, label: "A new project" },
            ...options(projects.filter(({ right }) => right !== "view")),
          ]}
        />
      )}
      <TextInput
        label="Name"
        description="The name of a model in the project makes its next version. Any other starts a new model."
        required
        maxLength={200}
        value={name}
        onChange={setName}
      />
    </FormDialog>
  );
}
