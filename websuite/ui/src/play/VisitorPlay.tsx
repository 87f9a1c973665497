/** The play of a published page's visitor. Give it a `key` of its ticket. */
import { useWindowEvent } from "@mantine/hooks";
import { answer, http } from "../api/client";
import { Live } from "./Live";
import { useStream } from "./stream";

export function VisitorPlay({ ticket, onStartAnew }: { ticket: string; onStartAnew: () => void }) {
  const body = { ticket };
  const stream = useStream((signal) =>
    answer(http.POST("/api/v1/published/plays/events", { body, parseAs: "stream", signal })),
  );
  useWindowEvent("pagehide", () => void http.POST("/api/v1/published/plays/leave", { body, keepalive: true }));
  return (
    <Live
      stream={stream}
      send={async (order) =>
        (await answer(http.POST("/api/v1/published/plays/orders", { body: { ticket, order } }))).number
      }
      onStartAnew={onStartAnew}
    />
  );
}
