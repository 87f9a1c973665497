/** Drag and drop, with a line for each upload until it has arrived. */
import { CloseButton, Group, Progress, Stack, Text } from "@mantine/core";
import { Dropzone } from "@mantine/dropzone";
import { IconUpload } from "@tabler/icons-react";
import { useRef, useState } from "react";
import { refresh } from "../api/client";
import { upload } from "../api/upload";
import { useProject } from "../projects/project";
import { Unsaved } from "../shell/dialogs";
import { bytes } from "../shell/format";
import { Verdict } from "../shell/Verdict";

type Transfer = { key: number; name: string; size: number; sent: number; problem?: string };

const SIDECAR = /\.(dbf|shx|prj|cpg|tfw|tiff?w|pgw|pngw|jgw|jpe?gw|bpw|bmpw|gfw|wld|aux\.xml|msk|dat|map|id|mid)$/i;
const APPENDED = /\.(aux\.xml|msk)$/i; // follows a raster's whole name
const RASTER = /\.(asc|tiff?|png|jpe?g|bmp|gif)(\.gz)?$/i;
const INDEX = /\.(sbn|sbx|qix|qpj|qmd|ovr|ind|gfs|xsd|idx|shp\.xml|tiff?\.xml)$/i; // what desktop GIS leaves beside a file

/** Each file with its sidecars. Sidecars without a file stay together, for the server to say what is missing. */
function datasetsOf(dropped: File[]): File[][] {
  const stem = (file: File) => file.name.replace(/(\.[^.]*\.gz|\.[^.]*)$/i, "").toLowerCase();
  const belongs = (sidecar: File, { name }: File) =>
    [name, name.replace(/\.gz$/i, "")].some(
      (each) => each.toLowerCase() === sidecar.name.replace(APPENDED, "").toLowerCase(),
    );
  const files = dropped.some((file) => !INDEX.test(file.name))
    ? dropped.filter((file) => !INDEX.test(file.name))
    : dropped;
  const isShapefile = (file: File) => /\.shp$/i.test(file.name);
  const groups = files.filter((file) => !SIDECAR.test(file.name)).map((file) => [file]);
  for (const sidecar of files.filter((file) => SIDECAR.test(file.name))) {
    const named = groups.filter(([file]) =>
      APPENDED.test(sidecar.name) ? belongs(sidecar, file!) : stem(file!) === stem(sidecar),
    );
    const raster = named.find(([file]) => RASTER.test(file!.name));
    const shapefile = named.find(([file]) => isShapefile(file!));
    const mapInfo = named.find(([file]) => (/\.mid$/i.test(sidecar.name) ? /\.mif$/i : /\.tab$/i).test(file!.name));
    const owner =
      (/\.(dat|map|id|mid)$/i.test(sidecar.name)
        ? mapInfo
        : /w(ld)?$/i.test(sidecar.name)
          ? raster
          : (shapefile ?? raster)) ?? named[0];
    if (owner) owner.push(sidecar);
    else groups.push([sidecar]);
  }
  return groups;
}

export function Uploader() {
  const project = useProject();
  const [transfers, setTransfers] = useState<Transfer[]>([]);
  const serial = useRef(0);
  const change = (key: number, part: Partial<Transfer>) =>
    setTransfers((all) => all.map((each) => (each.key === key ? { ...each, ...part } : each)));
  const drop = (key: number) => setTransfers((all) => all.filter((each) => each.key !== key));

  const send = async (dropped: File[]) => {
    const queue = datasetsOf(dropped).map((files) => ({ files, key: ++serial.current }));
    const lines = queue.map(({ files, key }) => ({
      key,
      name: files[0]!.name,
      size: files.reduce((sum, file) => sum + file.size, 0),
      sent: 0,
    }));
    setTransfers((all) => [...all, ...lines]);
    for (const { files, key } of queue) {
      const form = new FormData();
      files.forEach((file) => form.append("files", file, file.name));
      try {
        await upload(`/projects/${project.id}/datasets`, form, (sent) => change(key, { sent }));
        await refresh();
        drop(key);
      } catch (error) {
        change(key, { problem: (error as Error).message });
      }
    }
  };

  return (
    <Stack gap="xs">
      <Dropzone
        onDrop={(files) => void send(files)}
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
              GeoTIFF, NetCDF, GRIB, Shapefile (all its parts at once), GeoJSON, GeoPackage, CSV, Excel and more. Zip a
              folder, or the files of one stack
            </Text>
          </div>
        </Group>
      </Dropzone>
      {transfers.map(({ key, name, size, sent, problem }) =>
        problem ? (
          <Group key={key} role="alert" justify="space-between" wrap="nowrap">
            <Verdict level="error">
              <b>{name}</b> was not stored. {problem}
            </Verdict>
            <CloseButton aria-label={`Dismiss the error of ${name}`} onClick={() => drop(key)} />
          </Group>
        ) : (
          <Group key={key} wrap="nowrap">
            <Text size="sm" w={300} truncate>
              {name}
            </Text>
            <Progress flex={1} value={100 * sent} animated={sent === 1} aria-label={`Upload of ${name}`} />
            <Text size="sm" c="dimmed" w={150} ta="right">
              {sent === 1 ? "Being read…" : sent ? `${bytes(sent * size)} of ${bytes(size)}` : "Waiting"}
            </Text>
          </Group>
        ),
      )}
      <Unsaved
        when={transfers.some((transfer) => !transfer.problem)}
        what="Files are still being uploaded. If one fails after you leave, you will not be told."
      />
    </Stack>
  );
}
