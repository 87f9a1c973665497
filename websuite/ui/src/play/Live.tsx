/** A play on the server: its state while it has no engine, and its view. */
import { Alert, Button, Card, Group, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { Problem, Waiting } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { ChartPicture } from "./ChartPicture";
import type { Stream } from "./stream";
import { ChartAction, type ChartProps } from "./view/Charts";
import type { Send } from "./view/orders";
import "./view/play.css";
import { PlayView } from "./view/PlayView";

type Props = {
  stream: Stream;
  send: Send;
  /** Gives a sleeping play an engine again. */
  onWake?: () => void;
  onStartAnew: () => void;
  children?: ReactNode;
};

const picture = (props: ChartProps) => <ChartPicture {...props} />;

export function Live({ stream, send, onWake, onStartAnew, children }: Props) {
  const { status, stage, frame, isBroken, refusal } = stream;
  const state = status?.state ?? "waiting";
  const button = (label: string, act?: () => void) => (
    <Button size="xs" variant="default" onClick={act}>
      {label}
    </Button>
  );
  const starting = frame ? "Bringing the model back to where it stood…" : "Compiling the model and placing the agents…";
  return (
    <Stack gap="sm">
      <Problem error={refusal}>{button("Start anew", onStartAnew)}</Problem>
      {isBroken && !refusal && <Verdict level="warning">The connection is lost, and is being tried again.</Verdict>}
      <Problem error={status?.failure} title="The play has failed">
        {button("Start anew", onStartAnew)}
      </Problem>
      {(state === "asleep" || state === "ended") && !status?.failure && (
        <Alert color="gray" py="xs" role="status">
          <Group justify="space-between" gap="xs">
            <Text size="sm">
              {state === "asleep" ? "The play has given up its engine." : "The play has ended."} {status?.reason}
            </Text>
            {state === "asleep" ? button("Go on from here", onWake) : button("Start anew", onStartAnew)}
          </Group>
        </Alert>
      )}
      {!refusal && (state === "waiting" || state === "starting" || (state === "live" && !frame)) && (
        <Card p={0}>
          <Waiting>{state === "waiting" ? status?.reason || "Waiting for a worker…" : starting}</Waiting>
        </Card>
      )}
      {stage && frame && (
        <ChartAction value={picture}>
          <PlayView stage={stage} frame={frame} send={send} disabled={state !== "live" || isBroken || !!refusal}>
            {children}
          </PlayView>
        </ChartAction>
      )}
    </Stack>
  );
}
