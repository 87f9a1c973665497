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
import { type Experiment, isGoing, share } from "./experiment";

export default function ExperimentsPage() {
  const { id, home, canRun, isOwner } = useProject();
  const hasPlan = !!useAll("plans").data?.length;
  const experiments = api.useQuery(
    "get",
    "/api/v1/projects/{project_id}/experiments",
    { params: { path: { project_id: id }, query: usePaging() } },
    {
      placeholderData: keepPreviousData,
      refetchInterval: ({ state }) => (state.data?.items.some(isGoing) ? 1500 : 15_000),
    },
  );
  const row = (each: Experiment) => ({
    key: each.id,
    cells: [
      <>
        <To to={`${home}/experiments/${each.id}`}>{each.name}</To>
        <Text size="xs" c="dimmed" lineClamp={2}>
          {each.waiting_reason ?? (each.failure && plain(each.failure.message))}
        </Text>
      </>,
      <Text size="sm" lineClamp={2}>
        {each.design.variants.map(({ name }) => name).join(", ")}
      </Text>,
      <StateBadge state={each.state} />,
      <Group gap="xs" wrap="nowrap" style={{ whiteSpace: "nowrap" }}>
        <Progress w={70} size="sm" value={share(each)} aria-label={`Progress of ${each.name}`} />
        {counted(each.progress.ended, "run")}
        {each.progress.failed > 0 && `, ${each.progress.failed.toLocaleString("en")} failed`}
      </Group>,
      moment(each.created_at),
      isOwner && !isGoing(each) && (
        <DeleteButton
          what={each.name}
          consequence="All its replicates are deleted. This cannot be undone."
          remove={() => http.DELETE("/api/v1/experiments/{id}", byId(each.id))}
        />
      ),
    ],
  });
  const create = canRun && hasPlan && (
    <Button component={Link} to={`${home}/experiments/new`} leftSection={<IconPlus size={16} />}>
      New experiment
    </Button>
  );
  return (
    <Page
      title="Experiments"
      lead="An experiment answers “what if?”. It runs a baseline and its variants on the same seeds, and says how they differ."
      actions={create}
    >
      <Loaded query={experiments}>
        {({ items, total }) =>
          total ? (
            <Card>
              <Rows head={["Experiment", "Variants", "State", "Progress", "Started", ""]} rows={items.map(row)} />
              <Pager total={total} />
            </Card>
          ) : (
            <Empty title="No experiment yet">
              {hasPlan ? (
                "Choose a plan, say what each variant changes, and what to compare."
              ) : (
                <>
                  An experiment varies a plan. Make one under <To to={`${home}/plans`}>Plans and runs</To>.
                </>
              )}
            </Empty>
          )
        }
      </Loaded>
      <Withheld kind="experiment" />
    </Page>
  );
}
