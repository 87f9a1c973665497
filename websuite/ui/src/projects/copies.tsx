/** A whole project: copied, saved as one file, and made from such a file. */
import { Button, FileInput, Progress, Text, TextInput, Tooltip } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { notifications } from "@mantine/notifications";
import { IconCopy, IconDownload } from "@tabler/icons-react";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, http, inProject, type Schemas } from "../api/client";
import { upload } from "../api/upload";
import { FormDialog, Opens } from "../shell/dialogs";
import { useProject } from "./project";

const CARRIED = "models, datasets with all their versions, scenarios, SimConfigs, NodeConfigs, plans and dashboards";
const LEFT = "Members, runs, studies and histories are left out.";
const LONGEST_NAME = 200;

export function CopyAndExport() {
  const { id } = useProject();
  return (
    <>
      <Opens label="Make a copy" variant="default" icon={<IconCopy size={16} />}>
        {(close) => <CopyDialog onClose={close} />}
      </Opens>
      <Tooltip label={`One file for any MARS, with the ${CARRIED}. ${LEFT}`} multiline w={320} openDelay={400}>
        <Button
          variant="default"
          component="a"
          href={`/api/v1/projects/${id}/export`}
          download
          leftSection={<IconDownload size={16} />}
        >
          Export
        </Button>
      </Tooltip>
    </>
  );
}

function CopyDialog({ onClose }: { onClose: () => void }) {
  const project = useProject();
  const navigate = useNavigate();
  const [name, setName] = useInputState(`${project.name} (copy)`.slice(0, LONGEST_NAME));
  return (
    <FormDialog
      title="Copy this project"
      verb="Copy"
      action={() =>
        answer(http.POST("/api/v1/projects/{project_id}/copies", { ...inProject(project.id), body: { name } }))
      }
      after={({ id }) => navigate(`/projects/${id}`)}
      onClose={onClose}
    >
      <Text size="sm">
        The copy is yours alone, and has the {CARRIED}. {LEFT}
      </Text>
      <TextInput label="Name" required data-autofocus maxLength={LONGEST_NAME} value={name} onChange={setName} />
    </FormDialog>
  );
}

export function ImportDialog({ onClose }: { onClose: () => void }) {
  const navigate = useNavigate();
  const [file, setFile] = useState<File | null>(null);
  const [name, setName] = useInputState("");
  const [sent, setSent] = useState<number>();
  const send = () => {
    if (!file) return Promise.reject(new Error("Choose a file under “Project's file”."));
    const form = new FormData();
    form.set("file", file);
    if (name.trim()) form.set("name", name);
    return upload<Schemas["ImportedProject"]>("/projects/import", form, setSent).finally(() => setSent(undefined));
  };
  const open = ({ id, missing_datasets: missing }: Schemas["ImportedProject"]) => {
    if (missing.length)
      notifications.show({
        title: "Some datasets were not in the file",
        message: `${missing.join(", ")}. They had been erased or made private. Use others in their place.`,
        color: "yellow",
        autoClose: false,
      });
    return navigate(`/projects/${id}`);
  };
  return (
    <FormDialog title="Import a project" verb="Import" action={send} after={open} onClose={onClose}>
      <FileInput
        label="Project's file"
        description="As Export makes it, on the Overview of a project in any MARS."
        placeholder="Choose a .mars.zip file"
        accept=".zip"
        value={file}
        onChange={setFile}
      />
      <TextInput
        label="Name"
        placeholder="The name in the file"
        maxLength={LONGEST_NAME}
        value={name}
        onChange={setName}
      />
      {sent !== undefined && <Progress value={100 * sent} aria-label="Share of the file that is sent" />}
      {sent === 1 && (
        <Text size="sm" c="dimmed" role="status">
          Reading its datasets…
        </Text>
      )}
    </FormDialog>
  );
}
