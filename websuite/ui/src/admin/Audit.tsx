import { Code, Text } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { api } from "../api/client";
import { useAddress } from "../shell/address";
import { moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager, SearchBox, usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";

export function Audit() {
  const query = { ...usePaging(), action: useAddress("action")[0], user: useAddress("user")[0] };
  const entries = api.useQuery(
    "get",
    "/api/v1/admin/audit",
    { params: { query } },
    { placeholderData: keepPreviousData },
  );
  return (
    <Section
      title="Who did what"
      actions={
        <>
          <SearchBox name="user" label="User" />
          <SearchBox name="action" label="Action, as in run.start" />
        </>
      }
    >
      <Loaded query={entries}>
        {({ items, total }) => (
          <>
            {total ? (
              <Rows
                head={["When", "Who", "Action", "On", "Detail", "From"]}
                rows={items.map((entry) => ({
                  key: entry.id,
                  cells: [
                    moment(entry.created_at),
                    entry.user ?? "–",
                    <Code>{entry.action}</Code>,
                    entry.subject_name ?? entry.subject_id,
                    entry.detail,
                    entry.address,
                  ],
                }))}
              />
            ) : (
              <Text size="sm">No entry matches. Clear a filter to see more.</Text>
            )}
            <Pager total={total} />
          </>
        )}
      </Loaded>
    </Section>
  );
}
