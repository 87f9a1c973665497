/** Starts a play for a visitor only when they ask, since each one takes from the page's budget. */
import { Button } from "@mantine/core";
import { IconPlayerPlay } from "@tabler/icons-react";
import { useMutation } from "@tanstack/react-query";
import { useEffect } from "react";
import { answer, http } from "../../api/client";
import { VisitorPlay } from "../../play/VisitorPlay";
import { Empty, Problem } from "../../shell/states";

const leave = (ticket: string) => http.POST("/api/v1/published/plays/leave", { body: { ticket } }).catch(() => null);

export default function Playing({ pageKey }: { pageKey: string }) {
  const start = useMutation({
    mutationFn: async (earlier?: string) => {
      if (earlier) await leave(earlier); // it may hold the page's last place
      return answer(http.POST("/api/v1/published/{key}/plays", { params: { path: { key: pageKey } } }));
    },
  });
  const ticket = start.data?.ticket;
  useEffect(() => () => void (ticket && leave(ticket)), [ticket]);
  if (ticket) return <VisitorPlay key={ticket} ticket={ticket} onStartAnew={() => start.mutate(ticket)} />;
  const button = (
    <Button
      leftSection={<IconPlayerPlay size={16} />}
      loading={start.isPending}
      onClick={() => start.mutate(undefined)}
    >
      Start playing
    </Button>
  );
  return (
    <>
      <Problem error={start.error} />
      <Empty title="Try the model yourself" action={button}>
        Change its parameters and watch what happens. You get a copy of your own for a few minutes, and the published
        results stay as they are.
      </Empty>
    </>
  );
}
