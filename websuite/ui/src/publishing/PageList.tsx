/** Published pages, with what can be done to each: for a project's members, and for admins. */
import { Anchor, Badge, Group, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { api, byId, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { FormDialog, Opens } from "../shell/dialogs";
import { figure, moment, titled } from "../shell/format";
import { Section } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { AddressDialog } from "./AddressDialog";
import { PlayDialog } from "./PlayDialog";

type Published = Schemas["PublicationView"];

export function PagesOfProject() {
  const { id: project_id, isOwner, canRun } = useProject();
  const pages = api.useQuery("get", "/api/v1/published", { params: { query: { project_id, ...usePaging() } } });
  return (
    <Section title="Published pages" lead="Snapshots that anyone can open who has their address, with no account.">
      <Loaded query={pages}>
        {(found) => (
          <PageList {...found} mayWithdraw={isOwner} mayOfferPlay={isOwner && canRun}>
            None yet. An owner can publish a finished run, an experiment or a study from its page.
          </PageList>
        )}
      </Loaded>
    </Section>
  );
}

/** `children` says that there are none. */
type Props = {
  items: Published[];
  total: number;
  mayWithdraw: boolean;
  mayOfferPlay?: boolean;
  withProject?: boolean;
  children: ReactNode;
};

export function PageList({ items, total, mayWithdraw, mayOfferPlay, withProject, children }: Props) {
  if (!total)
    return (
      <Text size="sm" c="dimmed">
        {children}
      </Text>
    );
  return (
    <>
      <Stack component="ul" gap={0} m={0} p={0}>
        {items.map((page) => (
          <Group key={page.id} component="li" className="step" py="xs" gap="xs" justify="space-between">
            <Summary page={page} withProject={withProject} />
            {page.link && (
              <Group gap="xs">
                <Opens label="Address" variant="default" size="xs">
                  {(close) => <AddressDialog page={page} onClose={close} />}
                </Opens>
                {mayOfferPlay && page.play && (
                  <Opens label="Play for visitors" variant="default" size="xs">
                    {(close) => <PlayDialog id={page.id} onClose={close} />}
                  </Opens>
                )}
                {mayWithdraw && (
                  <Opens label="Withdraw" variant="default" size="xs">
                    {(close) => <WithdrawDialog page={page} onClose={close} />}
                  </Opens>
                )}
              </Group>
            )}
          </Group>
        ))}
      </Stack>
      <Pager total={total} />
    </>
  );
}

function Summary({ page, withProject }: { page: Published; withProject?: boolean }) {
  const facts = [
    titled(page.kind) + (withProject ? ` of ${page.project_name}` : ""),
    `published by ${page.published_by} on ${moment(page.created_at)}`,
    page.play?.settings &&
      `visitors have played ${Math.round(page.play.minutes_used)} of ${figure(page.play.settings.minutes!)} min`,
    page.withdrawn_at && `withdrawn on ${moment(page.withdrawn_at)}`,
  ];
  return (
    <Stack gap={2} flex="1 1 260px" miw={0}>
      <Group gap="xs">
        {page.link ? (
          <Anchor href={page.link} target="_blank" size="sm" fw={500}>
            {page.title}
          </Anchor>
        ) : (
          <Text size="sm" fw={500} c="dimmed">
            {page.title}
          </Text>
        )}
        <Badge variant="dot" color={{ online: "green", offline: "yellow", withdrawn: "gray" }[page.state]}>
          {titled(page.state)}
        </Badge>
      </Group>
      <Text size="xs" c="dimmed">
        {facts.filter(Boolean).join(" · ")}
      </Text>
      {page.reason && <Verdict level="warning">{page.reason}</Verdict>}
    </Stack>
  );
}

function WithdrawDialog({ page, onClose }: { page: Published; onClose: () => void }) {
  return (
    <FormDialog
      title={`Withdraw “${page.title}”?`}
      verb="Withdraw"
      danger
      action={() => http.DELETE("/api/v1/published/pages/{id}", byId(page.id))}
      onClose={onClose}
    >
      <Text size="sm">
        Its address stops working at once and for good, also where it is embedded. Visitors keep what they have
        downloaded. The {page.kind} is not changed.
      </Text>
    </FormDialog>
  );
}
