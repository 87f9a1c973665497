/** The link to a run's avatars, and those who have joined by it. */
import { Button, Text } from "@mantine/core";
import { Secret } from "../accounts/Secret";
import { answer, api, byId, http } from "../api/client";
import { useProject } from "../projects/project";
import { DeleteButton, useChange } from "../shell/dialogs";
import { counted } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Problem } from "../shell/states";
import type { Followed } from "./Steering";

export function Host({ run, behaviour: { status, replay } }: Followed) {
  const open = useProject().canEdit && !run.ended_at && !replay;
  const refetchInterval = run.ended_at ? false : 1500;
  const { data } = api.useQuery("get", "/api/v1/runs/{id}/participants", byId(run.id), { refetchInterval });
  const share = useChange(() => answer(http.POST("/api/v1/runs/{id}/link", byId(run.id))));
  const withdraw = useChange(() => http.DELETE("/api/v1/runs/{id}/link", byId(run.id)));
  const seats = status?.seats ?? [];
  const rows = (data?.participants ?? []).map(({ id, number, name, left_at, connected }) => {
    const seat = seats.find(({ participant }) => participant === number);
    const standing = left_at
      ? "Left"
      : run.ended_at
        ? "Took part"
        : connected
          ? "Connected"
          : "Away: its script drives";
    const remove = () =>
      http.DELETE("/api/v1/runs/{id}/participants/{participant_id}", {
        params: { path: { id: run.id, participant_id: id } },
      });
    const consequence = "Their avatar goes on under its script, and is free for the next who joins.";
    const button = open && !left_at && (
      <DeleteButton verb="Remove" what={name} consequence={consequence} remove={remove} />
    );
    return { key: id, cells: [name, seat ? `${seat.layer} ${seat.agent}` : "None", standing, button] };
  });
  return (
    <Section
      title="Participants"
      lead={`${counted(seats.length, "avatar")}, ${seats.filter(({ participant }) => participant === null).length} free`}
      actions={
        open && (
          <>
            {data?.open && (
              <Button variant="default" size="xs" loading={withdraw.isPending} onClick={() => withdraw.mutate()}>
                Withdraw the link
              </Button>
            )}
            <Button
              variant={data?.open ? "default" : "filled"}
              size="xs"
              loading={share.isPending}
              onClick={() => share.mutate()}
            >
              {data?.open ? "Replace the link" : "Share a link"}
            </Button>
          </>
        )
      }
    >
      <Problem error={share.error ?? withdraw.error} />
      <Secret label="Link to the run" value={open && data?.open && share.data ? location.origin + share.data.link : ""}>
        Whoever has it can play an avatar, with no account, and can see nothing else.
      </Secret>
      {rows.length ? (
        <div style={{ maxHeight: 260, overflowY: "auto" }}>
          <Rows head={["Name", "Avatar", "Connection", ""]} rows={rows} />
        </div>
      ) : (
        <Text size="sm" c="dimmed">
          {replay ? "The avatars follow the inputs that were logged." : "Nobody has joined."}
        </Text>
      )}
    </Section>
  );
}
