/** Deleting datasets: what uses them, what stays for that, and what it costs to erase them all the same. */
import { Button, Checkbox, Text } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { IconTrash } from "@tabler/icons-react";
import { useQueries } from "@tanstack/react-query";
import { useState } from "react";
import { api, byId, http } from "../api/client";
import { useProject, versionName } from "../projects/project";
import { FormDialog, IconButton, Opens, useChange } from "../shell/dialogs";
import { bytes, moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Problem, Waiting } from "../shell/states";
import { isUsed, type Uses, UsesList } from "../shell/UsesList";
import type { Dataset } from "./datasets";

const ERASING_COSTS =
  "Runs and studies that used it keep their results, but can never again be repeated, resumed, forked or bundled, and " +
  "their maps lose their background. SimConfigs and scenarios that use it no longer run, and published pages that " +
  "were made from it are withdrawn. This cannot be undone.";

export function EraseChoice({
  what,
  erase,
  onChange,
}: {
  what: string;
  erase: boolean;
  onChange: (erase: boolean) => void;
}) {
  return (
    <Checkbox
      color="red"
      label={`Erase ${what} all the same`}
      description={ERASING_COSTS}
      checked={erase}
      onChange={({ target }) => onChange(target.checked)}
    />
  );
}

/** Of several versions together. Undefined until all are known. */
export function useUsesOf(versions: Dataset[]): Uses | undefined {
  const found = useQueries({
    queries: versions.map(({ id }) => api.queryOptions("get", "/api/v1/datasets/{id}/uses", byId(id), { gcTime: 0 })),
  }).map(({ data }) => data);
  if (!found.every((each) => each !== undefined)) return undefined;
  const total = (part: "more" | "hidden") => {
    const counts: Record<string, number> = {};
    for (const [kind, count] of found.flatMap((each) => Object.entries(each[part])))
      counts[kind] = (counts[kind] ?? 0) + count;
    return counts;
  };
  const items = new Map(found.flatMap((each) => each.items).map((use) => [use.kind + use.id, use]));
  return { items: [...items.values()], more: total("more"), hidden: total("hidden") };
}

type Props = { what: string; versions: Dataset[]; leave?: () => unknown };

export function DeleteDataset(props: Props) {
  const [opened, { open, close }] = useDisclosure();
  return (
    <>
      <IconButton label={`Delete ${props.what}`} onClick={open}>
        <IconTrash size={16} />
      </IconButton>
      {opened && <DeleteDialog {...props} onClose={close} />}
    </>
  );
}

function DeleteDialog({ what, versions, leave, onClose }: Props & { onClose: () => void }) {
  const project = useProject();
  const uses = useUsesOf(versions);
  const isKept = !!versions[0]?.deleted_at;
  const [erase, setErase] = useState(isKept);
  const blocking =
    uses?.items.filter((use) => use.project_id === project.id && /scenario|SimConfig/.test(use.kind)) ?? [];
  const remove = async () => {
    for (const { id } of versions)
      await http.DELETE("/api/v1/datasets/{id}", { params: { path: { id }, query: { erase } } });
    return leave?.();
  };
  return (
    <FormDialog
      title={`${isKept ? "Erase" : "Delete"} ${what}?`}
      verb={erase ? "Erase" : "Delete"}
      danger
      disabled={!uses || blocking.length > 0}
      action={remove}
      onClose={onClose}
    >
      {!uses ? (
        <Waiting />
      ) : blocking.length ? (
        <>
          <Text size="sm">It is in use in this project. Take it out there first, or move that to another version.</Text>
          <UsesList uses={{ items: blocking, more: {}, hidden: {} }} />
        </>
      ) : isUsed(uses) ? (
        <>
          <Text size="sm">
            {isKept
              ? "Its file is kept for these:"
              : "It leaves this project and the catalogue. Its file is kept for these, which go on working:"}
          </Text>
          <UsesList uses={uses} />
          {isKept ? (
            <Text size="sm">{ERASING_COSTS}</Text>
          ) : (
            project.isOwner && <EraseChoice what="the file" erase={erase} onChange={setErase} />
          )}
        </>
      ) : (
        <Text size="sm">
          Nothing uses it. {versions.length > 1 ? `The files of all ${versions.length} versions are` : "Its file is"}{" "}
          removed for good.
        </Text>
      )}
    </FormDialog>
  );
}

export function KeptDatasets() {
  const { id, canEdit, isOwner } = useProject();
  const params = { path: { project_id: id }, query: { limit: 1000 } };
  const kept = api.useQuery("get", "/api/v1/projects/{project_id}/deleted-datasets", { params }).data?.items ?? [];
  const restore = useChange((datasetId: string) => http.POST("/api/v1/datasets/{id}/restore", byId(datasetId)));
  if (!kept.length) return null;
  const row = (dataset: Dataset) => {
    const name = versionName(dataset);
    return {
      key: dataset.id,
      cells: [
        name,
        moment(dataset.deleted_at!),
        bytes(dataset.size_bytes),
        <>
          {canEdit && (
            <Button size="xs" variant="default" onClick={() => restore.mutate(dataset.id)}>
              Bring back
            </Button>
          )}
          {isOwner && (
            <Opens label="Erase" variant="default" size="xs">
              {(close) => <DeleteDialog what={name} versions={[dataset]} onClose={close} />}
            </Opens>
          )}
        </>,
      ],
    };
  };
  return (
    <Section title="Deleted, but kept" lead="For the runs, studies and other projects that used them.">
      <Problem error={restore.error} />
      <Rows head={["Name", "Deleted", "Size", ""]} rows={kept.map(row)} />
    </Section>
  );
}
