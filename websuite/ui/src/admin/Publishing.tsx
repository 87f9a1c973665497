import { Switch } from "@mantine/core";
import { api, http } from "../api/client";
import { PageList } from "../publishing/PageList";
import { useChange } from "../shell/dialogs";
import { Section } from "../shell/layout";
import { usePaging } from "../shell/listing";
import { Loaded, Problem } from "../shell/states";

export function Publishing() {
  const rule = api.useQuery("get", "/api/v1/admin/publishing");
  const pages = api.useQuery("get", "/api/v1/admin/published", { params: { query: usePaging() } });
  const change = useChange((allowed: boolean) => http.PUT("/api/v1/admin/publishing", { body: { allowed } }));
  return (
    <>
      <Section title="Publishing" lead="Owners of projects can publish their results as pages that need no account.">
        <Loaded query={rule}>
          {({ allowed }) => (
            <Switch
              label="Allow published pages"
              description="While this is off, nobody can publish, and the existing pages are offline. None is lost."
              checked={change.isPending ? change.variables : allowed}
              onChange={({ currentTarget }) => change.mutate(currentTarget.checked)}
            />
          )}
        </Loaded>
        <Problem error={change.error} />
      </Section>
      <Section title="Published pages">
        <Loaded query={pages}>
          {(found) => (
            <PageList {...found} mayWithdraw withProject>
              No project has published a page.
            </PageList>
          )}
        </Loaded>
      </Section>
    </>
  );
}
