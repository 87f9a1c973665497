/** Saves the editor's files as a version. One that a colleague has saved meanwhile is not passed over unasked. */
import { Checkbox, TextInput } from "@mantine/core";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { useModels, useProject } from "../projects/project";
import { save } from "../saving/save";
import { FormDialog } from "../shell/dialogs";
import type { Files } from "./draft";

type Model = Schemas["ModelView"];
type Props = {
  suggested: string;
  files: Files;
  /** The version that was edited, and its files. */
  base?: { version: Model; files: Files };
  /** The ids of the versions that were there when the editor was opened. */
  known: string[];
  onSaved: () => void;
  onClose: () => void;
};

/** A file that is not text has no text to compare, and is false here. */
function byPath(files: Files) {
  return { files: Object.fromEntries(files.map(({ path, text }) => [path, text ?? (false as const)])) };
}

export function SaveDialog({ suggested, files, base, known, onSaved, onClose }: Props) {
  const project = useProject();
  const navigate = useNavigate();
  const models = useModels();
  const [name, setName] = useState(suggested);
  const [ticked, setTicked] = useState<boolean>();
  const newest = models.data?.findLast((each) => each.name === name);
  const later = base?.version.name === name && newest && newest.number > base.version.number ? newest : undefined;
  const takesItIn = ticked ?? (!!later && !known.includes(later.id));

  const store = (draft: Schemas["Draft"]) =>
    answer(
      http.POST("/api/v1/projects/{project_id}/models/from-source", {
        ...inProject(project.id),
        body: { name, draft },
      }),
    );
  const merged = async (theirs: Model, before: Files) => {
    const form = byPath(await answer(http.GET("/api/v1/models/{id}/source", byId(theirs.id))));
    const versions = {
      read: () => Promise.resolve({ form, etag: "" }),
      write: (next: typeof form) => Promise.resolve(next),
    };
    const joined = (await save(versions, byPath(before), byPath(files))).form.files;
    return Object.entries(joined).map(([path, text]) => ({ path, text: text === false ? null : text }));
  };
  const action = async () =>
    later && base && takesItIn
      ? store({ files: await merged(later, base.files), base_id: later.id })
      : store({ files, base_id: base?.version.id });

  return (
    <FormDialog
      title="Save the model"
      verb="Save"
      disabled={!models.isFetchedAfterMount}
      onClose={onClose}
      action={action}
      after={(model) => {
        onSaved();
        return navigate(`${project.home}/models/${model.id}`);
      }}
    >
      <TextInput
        label="Name"
        description="The name of a model in this project makes its next version. Any other starts a new model."
        required
        data-autofocus
        value={name}
        onChange={(event) => setName(event.target.value)}
      />
      {later && (
        <Checkbox
          label={`Take in the changes of version ${later.number}`}
          description={`It was saved after version ${base!.version.number}, which you edited. Otherwise your version lacks them.`}
          checked={takesItIn}
          onChange={({ target }) => setTicked(target.checked)}
        />
      )}
    </FormDialog>
  );
}
