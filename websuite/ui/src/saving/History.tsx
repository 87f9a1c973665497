/** Who saved a SimConfig or scenario when, what each save changed, and the way back to one. */
import { Button, Drawer, Group, Pagination, Stack, Text } from "@mantine/core";
import { diffComm } from "node-diff3";
import { useState } from "react";
import { api, byId, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { announce, Opens, useChange } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Loaded, Problem } from "../shell/states";
import { placeOf } from "../shell/wording";
import { type Change, changesBetween } from "./merging";
import { Value } from "./Value";

type Revision = Schemas["RevisionView"];
type Props = {
  kind: "simconfigs" | "scenarios";
  id: string;
  /** Brings a stored form into the shape in which it is compared. */
  formOf: (content: never) => unknown;
  /** Restoring would then leave the page's own changes without a base. */
  isUnsaved: boolean;
};

const PER_PAGE = 10;

export function HistoryButton(props: Props) {
  return (
    <Opens label="History" variant="default">
      {(close) => <History {...props} onClose={close} />}
    </Opens>
  );
}

function History({ kind, id, formOf, isUnsaved, onClose }: Props & { onClose: () => void }) {
  const { canEdit } = useProject();
  const [page, setPage] = useState(1);
  const [segment, path] = [kind as "scenarios", { id }];
  const revisions = api.useQuery("get", `/api/v1/${segment}/{id}/revisions`, {
    params: { path, query: { offset: (page - 1) * PER_PAGE, limit: PER_PAGE + 1 } }, // one more, to compare the last with
  });
  const restore = useChange(
    async (number: number) => {
      const etag = (await http.GET(`/api/v1/${segment}/{id}`, byId(id))).response.headers.get("ETag") ?? "";
      const request = { params: { path: { id, number } }, headers: { "If-Match": etag } };
      await http.POST(`/api/v1/${segment}/{id}/revisions/{number}/restore`, request);
      return number;
    },
    (number) => {
      announce(`Revision ${number} is restored. The later ones stay in the history.`);
      onClose();
    },
  );
  const entry = (revision: Revision, earlier: Revision | undefined, isCurrent: boolean) => (
    <Section
      key={revision.number}
      title={`Revision ${revision.number}`}
      lead={[revision.author, moment(revision.created_at), revision.note].filter(Boolean).join(" · ")}
      actions={
        isCurrent ? (
          <Text size="sm">As it is now</Text>
        ) : (
          canEdit && (
            <Button size="xs" variant="default" disabled={isUnsaved} onClick={() => restore.mutate(revision.number)}>
              Restore
            </Button>
          )
        )
      }
    >
      {earlier && (
        <Changes
          changes={changesBetween(formOf(earlier.content as never), formOf(revision.content as never))}
          names={{ ...earlier.names, ...revision.names }}
        />
      )}
    </Section>
  );
  return (
    <Drawer opened onClose={onClose} title="History" position="right" size="xl">
      <Stack gap="sm">
        {isUnsaved && canEdit && <Text size="sm">Save your changes before you restore a revision.</Text>}
        <Problem error={restore.error} />
        <Loaded query={revisions}>
          {({ items, total }) => (
            <>
              {items.slice(0, PER_PAGE).map((each, at) => entry(each, items[at + 1], page === 1 && at === 0))}
              {total > PER_PAGE && (
                <Group justify="end">
                  <Pagination
                    size="sm"
                    total={Math.ceil(total / PER_PAGE)}
                    value={page}
                    onChange={setPage}
                    getControlProps={(control) => ({ "aria-label": `${control} page` })}
                  />
                </Group>
              )}
            </>
          )}
        </Loaded>
      </Stack>
    </Drawer>
  );
}

/** Of a script, only the lines that differ. */
function byLine({ path, before, after }: Change): Change[] {
  if (typeof before !== "string" || typeof after !== "string" || !before.includes("\n"))
    return [{ path, before, after }];
  const hunks = diffComm(before.split("\n"), after.split("\n")).flatMap((hunk) => (hunk.common ? [] : [hunk]));
  return hunks.map(({ buffer1, buffer2 }) => ({ path, before: buffer1?.join("\n"), after: buffer2?.join("\n") }));
}

function Changes({ changes, names }: { changes: Change[]; names: Record<string, string> }) {
  // A dataset's options come and go with the dataset, which has a row of its own.
  const shown = changes.filter(({ path }) => !["options", "reading"].includes(path.at(-2) ?? ""));
  const rows = shown.flatMap(byLine).map(({ path, before, after }, key) => ({
    key,
    cells: [placeOf(path, names), <Value value={before} names={names} />, <Value value={after} names={names} />],
  }));
  return <Rows head={["What", "Before", "After"]} rows={rows} />;
}
