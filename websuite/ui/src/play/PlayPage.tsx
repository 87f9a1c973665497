import { Button, Text } from "@mantine/core";
import { Link, useNavigate, useParams } from "react-router";
import { answer, byId, http, type Schemas } from "../api/client";
import { useAll, useModels, useProject, versionName } from "../projects/project";
import { useAddress } from "../shell/address";
import { useChange } from "../shell/dialogs";
import { Page } from "../shell/layout";
import { Empty, Loaded, Missing, Problem, together } from "../shell/states";
import { OwnPlay } from "./OwnPlay";

export default function PlayPage() {
  const { id } = useParams();
  const [plan] = useAddress("plan");
  const { canRun } = useProject();
  return (
    <Loaded query={together({ configs: useAll("simconfigs"), models: useModels() })}>
      {({ configs, models }) => {
        const config = configs.find((each) => each.id === id);
        if (!config) return <Missing message="This project has no such SimConfig." />;
        if (!canRun)
          return (
            <Empty title="You cannot play in this project">
              Playing starts an engine. That needs the right to edit, and the role of modeler.
            </Empty>
          );
        return <Playing config={config} model={models.find((each) => each.id === config.model_id)} plan={plan} />;
      }}
    </Loaded>
  );
}

function Playing({
  config,
  model,
  plan,
}: {
  config: Schemas["SimConfigView"];
  model?: Schemas["ModelView"];
  plan: string;
}) {
  const { home } = useProject();
  const navigate = useNavigate();
  const keep = useChange(
    (playId: string) => answer(http.POST("/api/v1/plays/{id}/keep", { ...byId(playId), body: {} })),
    (run) => navigate(`/runs/${run.id}`),
  );
  const about = model?.interface?.description.split("\n\n")[0]?.replaceAll("`", "");
  return (
    <OwnPlay key={plan} form={{ simconfig_id: config.id, plan_id: plan || undefined }}>
      {(view, play, stream) => (
        <Page
          title={`Play: ${config.name}`}
          lead={[model && versionName(model), about].filter(Boolean).join(" · ")}
          actions={
            <>
              <Button variant="default" component={Link} to={`${home}/shuttle/${config.id}`}>
                Open the SimConfig
              </Button>
              <Button
                variant="default"
                disabled={!play || !stream?.frame?.tick || stream.status?.state === "ended"}
                loading={keep.isPending}
                onClick={() => keep.mutate(play!.id)}
              >
                Keep as a run
              </Button>
            </>
          }
        >
          <Problem error={keep.error} />
          {view}
          {stream?.frame?.state_hash && (
            <Text size="xs" c="dimmed">
              State hash: {stream.frame.state_hash}
            </Text>
          )}
        </Page>
      )}
    </OwnPlay>
  );
}
