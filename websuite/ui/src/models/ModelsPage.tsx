import { Badge, Button, FileButton, Text } from "@mantine/core";
import { IconUpload } from "@tabler/icons-react";
import { useRef } from "react";
import { byId, http, type Schemas } from "../api/client";
import { upload } from "../api/upload";
import { useModels, useProject, versionName } from "../projects/project";
import { DeleteButton, useChange } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Page, Rows, Section, To } from "../shell/layout";
import { Empty, Loaded, Problem } from "../shell/states";
import { ModelState } from "./ModelState";
import { Sharing } from "./sharing";
import { Starters } from "./Starters";

type Model = Schemas["ModelView"];

export default function ModelsPage() {
  const project = useProject();
  const models = useModels();
  const send = useChange(({ file, name }: { file: File; name?: string }) => {
    const form = new FormData();
    form.set("file", file);
    if (name) form.set("name", name);
    return upload(`/projects/${project.id}/models`, form);
  });
  const uploadButton = (name?: string) =>
    project.canEdit && (
      <UploadButton name={name} busy={send.isPending} onFile={(file) => send.mutate({ file, name })} />
    );
  return (
    <Page
      title="Models"
      lead="A model says what the agents do. Every save or upload is a new version, and earlier ones stay as they were."
      actions={uploadButton()}
    >
      <Problem error={send.error} title="The upload failed" />
      <Loaded query={models}>
        {(all) =>
          all.length ? (
            [...new Set(all.map((model) => model.name))].map((name) => {
              const versions = all.filter((model) => model.name === name).toReversed();
              const about = versions.find((model) => model.interface)?.interface?.description.split("\n\n")[0];
              return (
                <Section key={name} title={name} lead={about} actions={uploadButton(name)}>
                  <Versions versions={versions} />
                </Section>
              );
            })
          ) : (
            <Empty title="No model yet">
              {project.canCode
                ? "Start from one below, or upload a model's file or a zip of several."
                : project.canEdit
                  ? "Start from one below. Only writing or changing Python needs the role of model developer."
                  : "An editor of this project can add one."}
            </Empty>
          )
        }
      </Loaded>
      {project.canEdit && <Starters />}
    </Page>
  );
}

function UploadButton({ name, busy, onFile }: { name?: string; busy: boolean; onFile: (file: File) => void }) {
  const reset = useRef<() => void>(null);
  const take = (file: File | null) => {
    if (file) onFile(file);
    reset.current?.(); // so that the same file, once mended, can be chosen again
  };
  return (
    <FileButton resetRef={reset} onChange={take}>
      {(props) => (
        <Button
          {...props}
          variant="default"
          size={name ? "xs" : "sm"}
          loading={busy}
          leftSection={<IconUpload size={16} />}
        >
          {name ? "Upload a new version" : "Upload a model"}
        </Button>
      )}
    </FileButton>
  );
}

function Versions({ versions }: { versions: Model[] }) {
  const { home, canEdit } = useProject();
  const rows = versions.map((model, index) => {
    const before = versions[index + 1];
    return {
      key: model.id,
      cells: [
        <>
          <To to={`${home}/models/${model.id}`}>Version {model.number}</To> {model.shared_by && <Badge>Shared</Badge>}
        </>,
        <>
          <ModelState model={model} />
          <Text size="xs" c="dimmed" lineClamp={2}>
            {model.failure?.message}
          </Text>
        </>,
        moment(model.created_at),
        before && <To to={`${home}/models/${model.id}?compare=${before.id}`}>Compare with version {before.number}</To>,
        canEdit && (
          <>
            <Sharing model={model} />
            <DeleteButton
              what={versionName(model)}
              consequence="Its code is removed from the project. Other versions stay."
              remove={() => http.DELETE("/api/v1/models/{id}", byId(model.id))}
            />
          </>
        ),
      ],
    };
  });
  return <Rows head={["Version", "Check", "Saved", "Changes", ""]} rows={rows} />;
}
