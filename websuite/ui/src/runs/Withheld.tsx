/** Runs and studies that cannot be opened, because a dataset that they used is private again. */
import { Text } from "@mantine/core";
import { api, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { DeleteButton } from "../shell/dialogs";
import { Rows, Section } from "../shell/layout";

export function Withheld({ kind, planId }: { kind: "run" | "study" | "experiment"; planId?: string }) {
  const { id, isOwner } = useProject();
  const params = { path: { project_id: id }, query: { limit: 1000 } };
  const all = api.useQuery("get", "/api/v1/projects/{project_id}/withheld", { params }).data?.items ?? [];
  const withheld = all.filter((each) => each.kind === kind && (!planId || each.plan_id === planId));
  if (!withheld.length) return null;
  const row = (each: Schemas["Withheld"]) => ({
    key: each.id,
    cells: [
      each.name,
      <Text size="sm">{each.reason}</Text>,
      isOwner && (
        <DeleteButton
          what={each.name}
          consequence="Its results are deleted, and would not come back if the dataset were shared again."
          remove={() =>
            http.DELETE("/api/v1/projects/{project_id}/withheld/{id}", {
              params: { path: { project_id: id, id: each.id } },
            })
          }
        />
      ),
    ],
  });
  return (
    <Section
      title="Withheld"
      lead="Their results show another project's data, and so cannot be opened while it is private."
    >
      <Rows head={["Name", "Why", ""]} rows={withheld.map(row)} />
    </Section>
  );
}
