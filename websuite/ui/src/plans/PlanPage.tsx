import { Grid } from "@mantine/core";
import { useParams } from "react-router";
import type { Schemas } from "../api/client";
import { PlayButton } from "../play/PlayButton";
import { useAll, useModels, useProject, versionName } from "../projects/project";
import { StartDialog } from "../runs/ChangesDialog";
import { RunList } from "../runs/RunList";
import { StartButton } from "../runs/StartButton";
import { Withheld } from "../runs/Withheld";
import { Opens } from "../shell/dialogs";
import { counted } from "../shell/format";
import { Facts, Page, Section, To } from "../shell/layout";
import { Loaded, Missing, together } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { openChoices, useSavedChecks, withoutAdvice } from "../shuttle/check";
import { idleProcesses } from "../shuttle/orders";
import { NodeConfigDialog } from "./NodeConfigDialog";
import { Outputs } from "./Outputs";
import { PlanDialog } from "./PlanDialog";
import { describeResources } from "./resources";

export default function PlanPage() {
  const { id } = useParams();
  const { home, canEdit, canRun } = useProject();
  const held = together({
    plans: useAll("plans"),
    configs: useAll("simconfigs"),
    nodes: useAll("node-configs"),
    models: useModels(),
    scenarios: useAll("scenarios"),
  });
  return (
    <Loaded query={held}>
      {({ plans, configs, nodes, models, scenarios }) => {
        const plan = plans.find((each) => each.id === id);
        const config = configs.find((each) => each.id === plan?.simconfig_id);
        if (!plan || !config) return <Missing message="This project has no such plan." />;
        const model = models.find((each) => each.id === config.model_id);
        const scenario = scenarios.find((each) => each.id === config.scenario_id);
        const nodeConfig = nodes.find((each) => each.id === plan.node_config_id);
        const idleWith = (ranks?: number) => idleProcesses(model?.interface, config.mapping, ranks);
        const idle = idleWith(nodeConfig?.resources.ranks);
        const actions = (
          <>
            <PlayButton config={config} planId={plan.id} />
            <Opens label="Start with changes" variant="default">
              {(close) => <StartDialog plan={plan} config={config} onClose={close} />}
            </Opens>
            <StartButton plan={plan}>Start a run</StartButton>
          </>
        );
        const edits = (
          <>
            <Opens label="Edit" variant="default" size="xs">
              {(close) => <PlanDialog plan={plan} configs={configs} onClose={close} />}
            </Opens>
            <Opens label="Resources" variant="default" size="xs">
              {(close) => <NodeConfigDialog config={nodeConfig} idleWith={idleWith} onClose={close} />}
            </Opens>
          </>
        );
        return (
          <Page
            title={plan.name}
            actions={canRun && actions}
            lead={canEdit && !canRun && "Starting a run needs the role of modeler. An admin can give it to you."}
          >
            <Grid>
              <Grid.Col span={{ base: 12, md: 4 }}>
                <Section title="What runs" actions={canEdit && edits}>
                  <Facts
                    facts={{
                      SimConfig: <To to={`${home}/shuttle/${config.id}`}>{config.name}</To>,
                      Model: model && <To to={`${home}/models/${model.id}`}>{versionName(model)}</To>,
                      Scenario: scenario && <To to={`${home}/scenarios/${scenario.id}`}>{scenario.name}</To>,
                      Length: scenario && counted(scenario.ticks, "tick"),
                      Resources: nodeConfig && describeResources(nodeConfig.resources),
                    }}
                  />
                  {idle && <Verdict level="warning">{idle}</Verdict>}
                  <OpenChoices config={config} />
                </Section>
              </Grid.Col>
              <Grid.Col span={{ base: 12, md: 8 }}>
                {model?.interface && (
                  <Outputs key={config.id} planId={plan.id} config={config} layers={model.interface.layers} />
                )}
              </Grid.Col>
            </Grid>
            <RunList planId={plan.id} />
            <Withheld kind="run" planId={plan.id} />
          </Page>
        );
      }}
    </Loaded>
  );
}

function OpenChoices({ config }: { config: Schemas["SimConfigView"] }) {
  const { home } = useProject();
  return openChoices(useSavedChecks([config])[0]?.data).map(({ key, message }) => (
    <Verdict key={key} level="warning">
      {withoutAdvice(message)} <To to={`${home}/shuttle/${config.id}`}>Choose in SHUTTLE</To>
    </Verdict>
  ));
}
