/** What uses a thing, with a link to each that the user may see. */
import { List } from "@mantine/core";
import type { Schemas } from "../api/client";
import { counted } from "./format";
import { To } from "./layout";

export type Uses = Schemas["Uses"];

export function isUsed({ items, hidden }: Uses): boolean {
  return items.length > 0 || Object.keys(hidden).length > 0;
}

function amounts(counts: Uses["hidden"], word = ""): string {
  return Object.entries(counts)
    .map(([kind, count]) => counted(count, word + kind, word + (kind === "study" ? "studies" : `${kind}s`)))
    .join(", ");
}

export function UseLink({ use }: { use: Schemas["Use"] }) {
  const isElsewhere = !location.pathname.includes(use.project_id);
  return (
    <>
      The {use.kind} <To to={use.link}>{use.name}</To>
      {isElsewhere && ` in ${use.project_name}`}
    </>
  );
}

export function UsesList({ uses }: { uses: Uses }) {
  const [more, hidden] = [amounts(uses.more, "more "), amounts(uses.hidden)];
  return (
    <List size="sm" aria-label="What uses it" mah={260} style={{ overflowY: "auto" }}>
      {uses.items.map((use) => (
        <List.Item key={use.kind + use.id}>
          <UseLink use={use} />
        </List.Item>
      ))}
      {more && <List.Item>{more}</List.Item>}
      {hidden && <List.Item>{hidden} in projects of which you are not a member</List.Item>}
    </List>
  );
}
