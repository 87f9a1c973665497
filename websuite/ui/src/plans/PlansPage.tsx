import { Button, Card } from "@mantine/core";
import { IconPencil, IconPlus } from "@tabler/icons-react";
import { useState } from "react";
import { Link } from "react-router";
import { byId, http, type Schemas } from "../api/client";
import { PlayButton } from "../play/PlayButton";
import { useAll, useProject } from "../projects/project";
import { RunList } from "../runs/RunList";
import { StartButton } from "../runs/StartButton";
import { Withheld } from "../runs/Withheld";
import { useAddress } from "../shell/address";
import { DeleteButton, IconButton, Opens } from "../shell/dialogs";
import { Page, Rows, Section, To } from "../shell/layout";
import { Empty, Loaded, together } from "../shell/states";
import { NodeConfigDialog } from "./NodeConfigDialog";
import { PlanDialog } from "./PlanDialog";
import { describeResources } from "./resources";

export default function PlansPage() {
  const { home, canEdit, isOwner } = useProject();
  const [creating, setCreating] = useAddress("new");
  const held = together({ plans: useAll("plans"), configs: useAll("simconfigs"), nodes: useAll("node-configs") });
  const row = (plan: Schemas["PlanView"]) => ({
    key: plan.id,
    cells: [
      <To to={`${home}/plans/${plan.id}`}>{plan.name}</To>,
      held.data?.configs.find(({ id }) => id === plan.simconfig_id)?.name,
      held.data?.nodes.find(({ id }) => id === plan.node_config_id)?.name,
      <>
        <PlayButton
          config={held.data?.configs.find(({ id }) => id === plan.simconfig_id)}
          planId={plan.id}
          size="xs"
          isNamed
        />
        <StartButton plan={plan} size="xs" variant="default" aria-label={`Start ${plan.name}`}>
          Start
        </StartButton>
        {isOwner && (
          <DeleteButton
            what={plan.name}
            consequence="A plan can be deleted once its runs are. Its SimConfig stays."
            remove={() => http.DELETE("/api/v1/plans/{id}", byId(plan.id))}
          />
        )}
      </>,
    ],
  });
  const toShuttle = (
    <Button component={Link} to={`${home}/shuttle`} variant="default">
      Go to SHUTTLE
    </Button>
  );
  return (
    <Page
      title="Plans and runs"
      lead="A plan joins a SimConfig with the computing power to run it. Each start of it is a run."
      actions={
        canEdit && (
          <Button
            disabled={!held.data?.configs.length}
            leftSection={<IconPlus size={16} />}
            onClick={() => setCreating("1")}
          >
            New plan
          </Button>
        )
      }
    >
      <Loaded query={held}>
        {({ plans, configs, nodes }) => (
          <>
            {plans.length ? (
              <Card>
                <Rows head={["Plan", "SimConfig", "NodeConfig", ""]} rows={plans.map(row)} />
              </Card>
            ) : (
              <Empty title="No plan yet" action={!configs.length && toShuttle}>
                {configs.length
                  ? "Make one from a SimConfig, and start it."
                  : "A plan needs a SimConfig, which you make in SHUTTLE."}
              </Empty>
            )}
            {plans.length > 0 && <RunList />}
            <Withheld kind="run" />
            {nodes.length > 0 && <NodeConfigs configs={nodes} />}
            {creating && canEdit && configs.length > 0 && (
              <PlanDialog configs={configs} onClose={() => setCreating(null)} />
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function NodeConfigs({ configs }: { configs: Schemas["NodeConfigView"][] }) {
  const { canEdit } = useProject();
  const [edited, edit] = useState<Schemas["NodeConfigView"]>();
  const rows = configs.map((config) => ({
    key: config.id,
    cells: [
      config.name,
      describeResources(config.resources),
      canEdit && (
        <>
          <IconButton label={`Edit ${config.name}`} onClick={() => edit(config)}>
            <IconPencil size={16} />
          </IconButton>
          <DeleteButton
            what={config.name}
            consequence="Runs that used it stay as they are."
            remove={() => http.DELETE("/api/v1/node-configs/{id}", byId(config.id))}
          />
        </>
      ),
    ],
  }));
  return (
    <Section
      title="NodeConfigs"
      actions={
        canEdit && (
          <Opens label="New NodeConfig" variant="default" size="xs">
            {(close) => <NodeConfigDialog onClose={close} />}
          </Opens>
        )
      }
    >
      <Rows head={["Name", "Resources", ""]} rows={rows} />
      {edited && <NodeConfigDialog config={edited} onClose={() => edit(undefined)} />}
    </Section>
  );
}
