import { Progress, Text } from "@mantine/core";
import { api, http } from "../api/client";
import { DeleteProjectDialog } from "../projects/DeleteDialog";
import { announce, FormDialog, Opens } from "../shell/dialogs";
import { bytes, titled } from "../shell/format";
import { Facts, Rows, Section, To } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";
import { AddYourself } from "./AddYourself";

export function Storage() {
  const storage = api.useQuery("get", "/api/v1/admin/storage");
  const projects = api.useQuery("get", "/api/v1/admin/projects", { params: { query: usePaging() } });
  const mine = api.useQuery("get", "/api/v1/projects", { params: { query: { limit: 1000 } } }).data?.items;
  const isMine = (id: string) => mine?.some((project) => project.id === id);
  return (
    <>
      <Section
        title="Disk"
        actions={
          <Opens label="Clean up" variant="default" size="xs">
            {(close) => <CleanUp onClose={close} />}
          </Opens>
        }
      >
        <Loaded query={storage}>
          {({ used_bytes, free_bytes, total_bytes }) => (
            <>
              <Progress value={100 - (100 * free_bytes) / total_bytes} aria-label="Share of the disk in use" />
              <Facts
                facts={{
                  Free: `${bytes(free_bytes)} of ${bytes(total_bytes)}`,
                  ...Object.fromEntries(Object.entries(used_bytes).map(([part, size]) => [titled(part), bytes(size)])),
                }}
              />
            </>
          )}
        </Loaded>
      </Section>
      <Section
        title="Projects"
        lead="Admins see what a project takes. To see what is in it, add yourself to its members."
      >
        <Loaded query={projects}>
          {({ items, total }) => (
            <>
              <Rows
                head={["Name", "Owners", "Runs", "Uploads", "Results", ""]}
                rows={items.map(({ id, name, deleted_at, owners, runs, upload_bytes, result_bytes }) => ({
                  key: id,
                  cells: [
                    isMine(id) ? <To to={`/projects/${id}`}>{name}</To> : name,
                    deleted_at ? "Deleted, but other projects use its datasets" : owners.join(", "),
                    runs,
                    bytes(upload_bytes),
                    bytes(result_bytes),
                    <>
                      {mine && !isMine(id) && !deleted_at && <AddYourself projectId={id} />}
                      <Opens label="Delete" variant="default" size="xs">
                        {(close) => <DeleteProjectDialog project={{ id, name, deleted_at }} onClose={close} />}
                      </Opens>
                    </>,
                  ],
                }))}
              />
              <Pager total={total} />
            </>
          )}
        </Loaded>
      </Section>
    </>
  );
}

function CleanUp({ onClose }: { onClose: () => void }) {
  const rehearsal = api.useQuery("post", "/api/v1/admin/clean-up", { body: { dry_run: true } });
  return (
    <FormDialog
      title="Clean up?"
      verb="Clean up"
      action={() => http.POST("/api/v1/admin/clean-up", { body: { dry_run: false } })}
      after={({ data }) => announce(`${bytes(data?.bytes ?? 0)} were freed.`)}
      onClose={onClose}
    >
      <Loaded query={rehearsal}>
        {(found) => (
          <Text size="sm">
            This removes {bytes(found.bytes)} of files that nothing refers to. Results are never removed.
          </Text>
        )}
      </Loaded>
    </FormDialog>
  );
}
