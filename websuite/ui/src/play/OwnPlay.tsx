/** A signed-in user's play, with the panels of its plan's dashboard. */
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { answer, api, byId, http, inProject, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { Figures, PanelCard } from "../results/dashboard/PanelCard";
import { Problem, Waiting } from "../shell/states";
import { Live } from "./Live";
import { type Stream, useStream } from "./stream";

type Play = Schemas["PlayView"];
type Props = {
  form: Schemas["PlayForm"];
  /** What stands around the view, which it is given. `play` is undefined until there is one. */
  children: (view: ReactNode, play?: Play, stream?: Stream) => ReactNode;
};

const PANEL_PAUSE = 1000; // between two drawings of a running play, at least

/** It starts the play once. Give it a new `key` for another form. */
export function OwnPlay({ form, children }: Props) {
  const project = useProject();
  const [round, setRound] = useState(() => Math.random());
  const started = useQuery({
    queryKey: ["play", round],
    queryFn: () => answer(http.POST("/api/v1/projects/{project_id}/plays", { ...inProject(project.id), body: form })),
    staleTime: "static",
    gcTime: 0,
  });
  if (!started.data) return children(started.error ? <Problem error={started.error} /> : <Waiting />);
  return (
    <Followed key={round} play={started.data} onStartAnew={() => setRound(Math.random())}>
      {children}
    </Followed>
  );
}

function Followed({ play, onStartAnew, children }: { play: Play; onStartAnew: () => void } & Pick<Props, "children">) {
  const own = byId(play.id);
  const stream = useStream((signal) =>
    answer(http.GET("/api/v1/plays/{id}/events", { ...own, parseAs: "stream", signal })),
  );
  const wake = api.useMutation("post", "/api/v1/plays/{id}/wake");
  const moment = stream.status?.state === "live" && stream.frame ? `${stream.frame.set_ups} ${stream.frame.tick}` : "";
  const view = (
    <>
      <Problem error={wake.error} />
      <Live
        stream={stream}
        send={async (body) => (await answer(http.POST("/api/v1/plays/{id}/orders", { ...own, body }))).number}
        onWake={() => wake.mutate(own)}
        onStartAnew={onStartAnew}
      >
        {play.panels.length > 0 && <Panels play={play} moment={moment} isRunning={!!stream.frame?.running} />}
      </Live>
    </>
  );
  return children(view, play, stream);
}

/** The server draws these from a snapshot. They are asked for again when the `moment` has changed, but seldom. */
function Panels({ play, moment, isRunning }: { play: Play; moment: string; isRunning: boolean }) {
  const [drawn, setDrawn] = useState<Schemas["Drawn"][]>([]);
  const now = useEffectEvent(() => ({ wanted: moment, isRunning }));
  useEffect(() => {
    let [timer, shown, due, isGone] = [0, "", 0, false];
    const look = async () => {
      const [began, { wanted, isRunning }] = [performance.now(), now()];
      if (wanted && wanted !== shown && (began >= due || (!isRunning && shown))) {
        const found = await answer(http.POST("/api/v1/plays/{id}/figures", byId(play.id))).catch(() => null);
        if (found) setDrawn(found);
        shown = found ? wanted : "";
        due = began + Math.max(PANEL_PAUSE, 5 * (performance.now() - began));
      }
      if (!isGone) timer = window.setTimeout(() => void look(), 300);
    };
    void look();
    return () => {
      isGone = true;
      clearTimeout(timer);
    };
  }, [play.id]);
  return drawn.map((each, at) => (
    <div key={at} style={{ display: "grid", height: 240 }}>
      <PanelCard title={each.title} note={each.note}>
        <Figures drawn={each} />
      </PanelCard>
    </div>
  ));
}
