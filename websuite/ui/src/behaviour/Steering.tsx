/** How fast a run goes, and the values that its meta-scenarios wait for. */
import { Anchor, Button, Group, Switch, Text, TextInput } from "@mantine/core";
import { useState } from "react";
import { api, byId, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import type { Run } from "../runs/stream";
import { Opens } from "../shell/dialogs";
import { figure } from "../shell/format";
import { Facts, Section } from "../shell/layout";
import { NumberInput } from "../shell/NumberInput";
import { Problem } from "../shell/states";
import { EndDialog } from "./EndRun";
import { speedName } from "./pace";

export type Followed = { run: Run; behaviour: Schemas["RunBehaviour"] };
type Value = Schemas["ValueForm"]["value"];

export function Steering({ run, behaviour: { status, expects, speeds, replay } }: Followed) {
  const open = useProject().canEdit && !run.ended_at && !replay;
  const speed = api.useMutation("put", "/api/v1/runs/{id}/speed");
  const value = api.useMutation("post", "/api/v1/runs/{id}/values");
  const setSpeed = (to: Value) => speed.mutate({ ...byId(run.id), body: { speed: to as number | string } });
  const going = status?.running ? "Running" : "Held by a meta-scenario";
  const clock = run.ended_at ? "Ended" : run.state === "paused" ? "Paused" : run.state === "queued" ? "Waiting" : going;
  return (
    <Section
      title="Clock and inputs"
      lead={replay && "This run repeats the inputs of another, as fast as it can."}
      actions={
        open &&
        run.state === "running" && (
          <Opens label="End the run…" variant="default" size="xs">
            {(close) => <EndDialog run={run} onClose={close} />}
          </Opens>
        )
      }
    >
      <Facts
        facts={{
          Clock: status ? clock : "Not begun",
          Tick: status && figure(status.tick),
          Speed: status && !replay ? speedName(status.speed) : null,
          ...Object.fromEntries(Object.entries(status?.values ?? {}).map(([name, sent]) => [`${name} `, String(sent)])),
        }}
      />
      <Problem error={speed.error ?? value.error} />
      {open && (
        <Group gap="xs" align="end">
          <Sender label="Multiple of real time" kind="float" verb="Set" onSend={setSpeed} />
          {Object.keys(speeds)
            .filter((name) => name !== "real-time")
            .map((name) => (
              <Button key={name} variant="default" size="xs" onClick={() => setSpeed(name)}>
                {name}
              </Button>
            ))}
        </Group>
      )}
      {open &&
        Object.entries(expects).map(([name, kind]) => {
          const send = (sent: Value) => value.mutate({ ...byId(run.id), body: { name, value: sent } });
          return kind === "bool" ? (
            <Switch
              key={name}
              label={name}
              checked={status?.values[name] === true}
              onChange={({ target }) => send(target.checked)}
            />
          ) : (
            <Sender key={name} label={name} kind={kind} verb="Send" onSend={send} />
          );
        })}
      <Text size="sm" c="dimmed">
        Each input is logged with its tick, so “Run it again” gives the same result. Download the log as{" "}
        <Anchor inherit href={`/api/v1/runs/${run.id}/inputs.csv`} download>
          CSV
        </Anchor>
        , or{" "}
        <Anchor inherit href={`/api/v1/runs/${run.id}/inputs.jsonl`} download>
          for mars run --replay
        </Anchor>
        .
      </Text>
    </Section>
  );
}

function Sender(props: { label: string; kind: "float" | "text"; verb: string; onSend: (value: Value) => void }) {
  const [value, setValue] = useState<Value>();
  const field = { label: props.label, size: "xs", required: true, withAsterisk: false };
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        if (value !== undefined) props.onSend(value);
      }}
    >
      <Group gap="xs" align="end" wrap="nowrap">
        {props.kind === "float" ? (
          <NumberInput {...field} onValueChange={({ floatValue }) => setValue(floatValue)} />
        ) : (
          <TextInput {...field} maxLength={200} onChange={({ target }) => setValue(target.value)} />
        )}
        <Button type="submit" variant="default" size="xs" aria-label={`${props.verb} ${props.label}`}>
          {props.verb}
        </Button>
      </Group>
    </form>
  );
}
