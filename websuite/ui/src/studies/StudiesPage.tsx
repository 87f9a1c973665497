import { Button, Card, Group, Progress, Text } from "@mantine/core";
import { IconPlus } from "@tabler/icons-react";
import { keepPreviousData } from "@tanstack/react-query";
import { Link } from "react-router";
import { api, byId, http } from "../api/client";
import { useAll, useProject } from "../projects/project";
import { StateBadge } from "../runs/StateBadge";
import { Withheld } from "../runs/Withheld";
import { DeleteButton } from "../shell/dialogs";
import { counted, moment } from "../shell/format";
import { Page, Rows, To } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Empty, Loaded } from "../shell/states";
import { plain } from "../shell/wording";
import { isGoing, METHODS, share, type Study } from "./study";

export default function StudiesPage() {
  const { id, home, canRun, canCode, isOwner } = useProject();
  const hasPlan = !!useAll("plans").data?.length;
  const studies = api.useQuery(
    "get",
    "/api/v1/projects/{project_id}/studies",
    { params: { path: { project_id: id }, query: usePaging() } },
    {
      placeholderData: keepPreviousData,
      refetchInterval: ({ state }) => (state.data?.items.some(isGoing) ? 1500 : 15_000),
    },
  );
  const row = (study: Study) => ({
    key: study.id,
    cells: [
      <>
        <To to={`${home}/studies/${study.id}`}>{study.name}</To>
        <Text size="xs" c="dimmed" lineClamp={2}>
          {study.waiting_reason ?? (study.failure && plain(study.failure.message))}
        </Text>
      </>,
      METHODS[study.definition.algorithm.name].label,
      <StateBadge state={study.state} />,
      <Group gap="xs" wrap="nowrap" style={{ whiteSpace: "nowrap" }}>
        <Progress w={70} size="sm" value={share(study)} aria-label={`Progress of ${study.name}`} />
        {counted(study.progress.results, "point")}
      </Group>,
      moment(study.created_at),
      isOwner && !isGoing(study) && (
        <DeleteButton
          what={study.name}
          consequence="All its evaluations are deleted. This cannot be undone."
          remove={() => http.DELETE("/api/v1/studies/{id}", byId(study.id))}
        />
      ),
    ],
  });
  const create = canRun && (hasPlan || canCode) && (
    <Button component={Link} to={`${home}/studies/new`} leftSection={<IconPlus size={16} />}>
      New study
    </Button>
  );
  return (
    <Page
      title="Studies"
      lead="A study lets an algorithm steer many runs: to map a viable region, rank parameters, optimise or calibrate."
      actions={create}
    >
      <Loaded query={studies}>
        {({ items, total }) =>
          total ? (
            <Card>
              <Rows head={["Study", "Algorithm", "State", "Progress", "Started", ""]} rows={items.map(row)} />
              <Pager total={total} />
            </Card>
          ) : (
            <Empty title="No study yet">
              {hasPlan ? (
                "Choose a plan, the parameters to vary, and what to measure."
              ) : (
                <>
                  A study explores a plan. Make one under <To to={`${home}/plans`}>Plans and runs</To>.
                </>
              )}
            </Empty>
          )
        }
      </Loaded>
      <Withheld kind="study" />
    </Page>
  );
}
