/** A dataset's versions, and what changed from one to the next. */
import { Badge, Text } from "@mantine/core";
import { use } from "react";
import { useNavigate } from "react-router";
import { api } from "../api/client";
import { ProjectContext } from "../projects/project";
import { SETTLED } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Rows, Section, To } from "../shell/layout";
import { Loaded } from "../shell/states";
import { type Dataset, pageOf } from "./datasets";
import { DeleteDataset } from "./Deleting";

/** The newest first. */
export function useVersions({ id }: Dataset): Dataset[] {
  const params = { path: { id }, query: { limit: 1000 } };
  return api.useQuery("get", "/api/v1/datasets/{id}/versions", { params }).data?.items ?? [];
}

export function Versions({
  dataset,
  versions,
  editable,
}: {
  dataset: Dataset;
  versions: Dataset[];
  editable: boolean;
}) {
  const project = use(ProjectContext);
  const navigate = useNavigate();
  const row = (version: Dataset) => ({
    key: version.id,
    cells: [
      <>
        {version.id === dataset.id ? (
          <b>Version {version.number}</b>
        ) : (
          <To to={pageOf(version, project)}>Version {version.number}</To>
        )}{" "}
        {version.shared && <Badge>Shared</Badge>}
        <Text size="xs" c="dimmed" style={{ overflowWrap: "anywhere" }}>
          {version.file_name} · {version.owner_name} · {moment(version.created_at)}
        </Text>
      </>,
      editable && (
        <DeleteDataset
          what={`version ${version.number}`}
          versions={[version]}
          leave={() => version.id === dataset.id && navigate(`${project!.home}/data`, SETTLED)}
        />
      ),
    ],
  });
  return (
    <Section title="Versions">
      <Rows head={["Version", ""]} rows={versions.map(row)} />
    </Section>
  );
}

export function Changes({ dataset, since }: { dataset: Dataset; since: Dataset }) {
  const changes = api.useQuery("get", "/api/v1/datasets/{id}/changes", {
    params: { path: { id: dataset.id }, query: { since: since.id } },
  });
  return (
    <Section title={`What changed since version ${since.number}`}>
      <Loaded query={changes}>
        {(all) =>
          all.length ? (
            <Rows
              head={["What", `Version ${since.number}`, `Version ${dataset.number}`]}
              rows={all.map(({ what, before, after }) => ({ key: what, cells: [what, before ?? "–", after ?? "–"] }))}
            />
          ) : (
            <Text size="sm">
              {dataset.content?.rows
                ? "It has the same rows, perhaps in another order."
                : "Its extent and the statistics of its values are the same. Single cells may still differ."}
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}
