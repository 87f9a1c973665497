/** A participant's page, for a phone as for a desk. It needs no account. */
import { Button, Card, Center, Group, Stack, Text, TextInput, Title } from "@mantine/core";
import { useDocumentTitle, useInputState, useLocalStorage, useWindowEvent } from "@mantine/hooks";
import { useState } from "react";
import { useLocation } from "react-router";
import { answer, api, http, type Schemas } from "../api/client";
import { useChange } from "../shell/dialogs";
import { figure, titled } from "../shell/format";
import { Facts } from "../shell/layout";
import logo from "../shell/logo.svg";
import { Problem, Waiting } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import "./behaviour.css";
import { type Connection, useConnection } from "./connection";
import { speedName } from "./pace";
import { Surroundings } from "./Surroundings";

type Ticket = Schemas["Ticket"];

export default function PlayPage() {
  useDocumentTitle("Take part · MARS");
  const secret = new URLSearchParams(useLocation().hash.slice(1)).get("link") ?? "";
  return <Visit key={secret} secret={secret} />;
}

/** The browser keeps the ticket, so the link leads back to the same avatar in any tab, and after a restart. */
function Visit({ secret }: { secret: string }) {
  const [ticket, setTicket, dropTicket] = useLocalStorage<Ticket | null>({
    key: `ticket ${secret}`,
    defaultValue: null,
    getInitialValueInEffect: false,
  });
  if (!ticket) return <Entrance secret={secret} onJoin={setTicket} />;
  return <Game key={ticket.token} ticket={ticket} onLeave={dropTicket} />;
}

function randomToken(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(32)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function Entrance({ secret, onJoin }: { secret: string; onJoin: (ticket: Ticket) => void }) {
  const [name, setName] = useInputState("");
  const [token] = useState(randomToken); // so that a second click, or a second try, makes no second participant
  const join = useChange(
    () => answer(http.POST("/api/v1/participation/join", { body: { secret, name, token } })),
    onJoin,
  );
  return (
    <Center component="main" mih="100dvh" p="md">
      <Card w={400} p="xl">
        <form
          onSubmit={(event) => {
            event.preventDefault();
            join.mutate();
          }}
        >
          <Stack>
            <Group gap="sm" wrap="nowrap">
              <img src={logo} alt="" width={32} height={32} />
              <Title>Take part in a simulation</Title>
            </Group>
            <Problem error={join.error} />
            <TextInput
              label="Your name"
              description="Optional. The host sees it, and what you press is logged."
              size="md"
              maxLength={60}
              value={name}
              onChange={setName}
            />
            <Button type="submit" size="md" loading={join.isPending}>
              Join
            </Button>
          </Stack>
        </form>
      </Card>
    </Center>
  );
}

function standing({ run, view, end, broken }: Connection): string | null {
  if (end?.removed) return "You are no longer in this run.";
  if (end && run?.state === "finished") return "The run has ended. Thank you for taking part.";
  if (end) return "The run has ended early. If the host resumes it, this page goes on by itself.";
  if (broken) return "The connection is lost, and is being tried again. Your avatar follows its script meanwhile.";
  if (run?.state.startsWith("paus")) return "The host has paused the run.";
  return view && !view.running ? "The clock stands until the run is ready to go on." : null;
}

function Game({ ticket: { token, name }, onLeave }: { ticket: Ticket; onLeave: () => void }) {
  const connection = useConnection(token);
  const { run, stage, view, end, broken } = connection;
  const press = api.useMutation("post", "/api/v1/participation/press");
  const leave = api.useMutation("post", "/api/v1/participation/leave", { onSuccess: onLeave });
  const avatar = view?.avatar;
  const buttons = (avatar && stage?.roles[avatar.layer]?.buttons) ?? [];
  const able = run?.state === "running" && !end && !broken;
  useWindowEvent("keydown", (event) => {
    const button = buttons.find(({ key }) => key === event.key);
    if (!button || !able || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (!event.repeat) press.mutate({ body: { token, button: button.name } });
  });
  const note = standing(connection);
  const shown = Object.entries(avatar?.shows ?? {}).map(([field, value]) => [
    titled(field),
    typeof value === "number" ? figure(Math.round(value * 10) / 10) : String(value ?? "–"),
  ]);
  return (
    <main className="play">
      <Group justify="space-between" wrap="nowrap">
        <Title lineClamp={1}>{name}</Title>
        <Button
          variant="subtle"
          color="gray"
          size="xs"
          flex="none"
          onClick={() => (end ? onLeave() : leave.mutate({ body: { token } }))}
        >
          Leave
        </Button>
      </Group>
      <div role="status">{note && <Verdict level={broken ? "warning" : "note"}>{note}</Verdict>}</div>
      <Problem error={leave.error} />
      {stage && view && avatar ? (
        <>
          <Surroundings stage={stage} avatar={avatar} others={view.others} />
          <Facts
            facts={{
              Time: speedName(view.speed),
              State: avatar.state,
              ...(Object.fromEntries(shown.map(([field, value]) => [`${field} `, value])) as Record<string, string>),
            }}
          />
          <Problem error={press.error} />
          <Group grow gap="sm">
            {buttons.map((button) => (
              <Button
                key={button.name}
                size="xl"
                px="xs"
                miw={110}
                disabled={!able}
                aria-keyshortcuts={button.key || undefined}
                onClick={() => press.mutate({ body: { token, button: button.name } })}
              >
                {button.label}
              </Button>
            ))}
          </Group>
        </>
      ) : end ? null : view ? (
        <Text c="dimmed">No avatar is free. You get the next one that is.</Text>
      ) : (
        <Waiting>Waiting for the run…</Waiting>
      )}
    </main>
  );
}
