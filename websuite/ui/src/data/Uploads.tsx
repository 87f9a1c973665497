/** Uploads of datasets and of their new versions, with a line for each until it has arrived. */
import { Button, CloseButton, FileButton, Group, Progress, Text } from "@mantine/core";
import { useRef, useState } from "react";
import { refresh } from "../api/client";
import { upload } from "../api/upload";
import { Unsaved } from "../shell/dialogs";
import { bytes } from "../shell/format";
import { Verdict } from "../shell/Verdict";
import type { Dataset } from "./datasets";
import { datasetsOf } from "./sidecars";

type Transfer = { key: number; name: string; size: number; sent: number; problem?: string };
/** A file with its sidecars: the next version `after` a dataset, or a new dataset `in` the project with that id. */
export type Parcel = { files: File[] } & ({ after: Dataset } | { in: string });

export function useUploads(onArrival: (dataset: Dataset) => unknown) {
  const [transfers, setTransfers] = useState<Transfer[]>([]);
  const serial = useRef(0);
  const change = (key: number, part: Partial<Transfer>) =>
    setTransfers((all) => all.map((each) => (each.key === key ? { ...each, ...part } : each)));
  const drop = (key: number) => setTransfers((all) => all.filter((each) => each.key !== key));

  const sendAll = async (parcels: Parcel[]) => {
    const queue = parcels.map((parcel) => ({ ...parcel, key: ++serial.current }));
    const lines = queue.map(({ files, key }) => ({
      key,
      name: files[0]!.name,
      size: files.reduce((sum, file) => sum + file.size, 0),
      sent: 0,
    }));
    setTransfers((all) => [...all, ...lines]);
    for (const parcel of queue) {
      const form = new FormData();
      parcel.files.forEach((file) => form.append("files", file, file.name));
      const path = "after" in parcel ? `/datasets/${parcel.after.id}/versions` : `/projects/${parcel.in}/datasets`;
      try {
        const dataset = await upload<Dataset>(path, form, (sent) => change(parcel.key, { sent }));
        await refresh();
        drop(parcel.key);
        onArrival(dataset);
      } catch (error) {
        change(parcel.key, { problem: (error as Error).message });
      }
    }
  };
  return { transfers, drop, send: (parcels: Parcel[]) => void sendAll(parcels) };
}

export function NewVersionButton({ onFiles }: { onFiles: (files: File[]) => void }) {
  const reset = useRef<() => void>(null);
  const take = (files: File[]) => {
    if (files.length) onFiles(datasetsOf(files).flat()); // the server says so if these are several datasets
    reset.current?.();
  };
  return (
    <FileButton multiple resetRef={reset} onChange={take} inputProps={{ "aria-label": "Files of the new version" }}>
      {(props) => <Button {...props}>Upload a new version</Button>}
    </FileButton>
  );
}

export function Uploads({ uploads: { transfers, drop } }: { uploads: ReturnType<typeof useUploads> }) {
  if (!transfers.length) return null;
  return (
    <>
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
    </>
  );
}
