/** Drag and drop. A file that is named like one of the project's is offered as its next version. */
import { Button, Group, Modal, Stack, Text } from "@mantine/core";
import { Dropzone } from "@mantine/dropzone";
import { IconUpload } from "@tabler/icons-react";
import { useState } from "react";
import { useProject } from "../projects/project";
import { To } from "../shell/layout";
import { ask } from "../shell/Questions";
import { Verdict } from "../shell/Verdict";
import { type Dataset, layersOfOneFile, newest, pageOf } from "./datasets";
import { datasetsOf } from "./sidecars";
import { type Parcel, Uploads, useUploads } from "./Uploads";

type Answer = "version" | "separate" | null;

/** Browsers and file managers add these to a second copy. */
function withoutCopyMark(fileName: string): string {
  return fileName.replace(/( ?\(\d+\)| - Copy| copy)(?=\.)/, "").toLowerCase();
}

export function Uploader({ present }: { present: Dataset[] }) {
  const project = useProject();
  const [versions, setVersions] = useState<Dataset[]>([]);
  const uploads = useUploads((dataset) => dataset.number > 1 && setVersions((all) => [...all, dataset]));

  const take = async (dropped: File[]) => {
    const parcels: Parcel[] = [];
    for (const files of datasetsOf(dropped)) {
      const after = newest(present).findLast(
        (each) => withoutCopyMark(each.file_name) === withoutCopyMark(files[0]!.name),
      );
      const layers = after ? layersOfOneFile(after, newest(present)) : [];
      const answer = after ? await ask<Answer>((give) => <SameName datasets={layers} onAnswer={give} />) : "separate";
      if (answer === "version") parcels.push(...layers.map((layer) => ({ files, after: layer })));
      if (answer === "separate") parcels.push({ files, in: project.id });
    }
    uploads.send(parcels);
  };

  return (
    <Stack gap="xs">
      <Dropzone
        onDrop={(files) => void take(files)}
        useFsAccessApi={false}
        role="group"
        aria-label="Upload files"
        inputProps={{ "aria-label": "Files to upload" }}
      >
        <Group justify="center" py="sm" wrap="nowrap">
          <IconUpload size={28} stroke={1.5} color="var(--mantine-color-dimmed)" />
          <div>
            <Text fw={500}>Drop files here, or click to choose them</Text>
            <Text size="sm" c="dimmed">
              GeoTIFF, NetCDF, GRIB, Shapefile (all its parts at once), GeoJSON, GeoPackage, OpenStreetMap, GraphML,
              CSV, Excel and more. Zip a folder, or the files of one stack
            </Text>
          </div>
        </Group>
      </Dropzone>
      <Uploads uploads={uploads} />
      {versions.map((version) => (
        <Verdict key={version.id} level="note">
          <b>{version.name}</b> has a version {version.number} now. What used an earlier one still does.{" "}
          <To to={pageOf(version, project)}>See what changed, and move SimConfigs to it</To>
        </Verdict>
      ))}
    </Stack>
  );
}

function SameName({ datasets, onAnswer }: { datasets: Dataset[]; onAnswer: (answer: Answer) => void }) {
  return (
    <Modal
      opened
      onClose={() => onAnswer(null)}
      title={`A new version of ${datasets.map(({ name }) => name).join(" and ")}?`}
      closeOnClickOutside={false}
    >
      <Text size="sm">
        The project has a file called {datasets[0]!.file_name}. A new version keeps how that is read, such as its
        columns of coordinates. The old version stays for what uses it.
      </Text>
      <Group justify="end" gap="xs" mt="md">
        <Button variant="default" onClick={() => onAnswer("separate")}>
          A separate dataset
        </Button>
        <Button data-autofocus onClick={() => onAnswer("version")}>
          A new version
        </Button>
      </Group>
    </Modal>
  );
}
