/** Ends a run with scripts before its time. Unlike cancelling, that finishes it, and can be repeated. */
import { Text } from "@mantine/core";
import { byId, http } from "../api/client";
import type { Run } from "../runs/stream";
import { FormDialog } from "../shell/dialogs";

export function EndDialog({ run, onClose }: { run: Run; onClose: () => void }) {
  return (
    <FormDialog
      title={`End run ${run.number} now?`}
      verb="End the run"
      danger
      action={() => http.POST("/api/v1/runs/{id}/end", byId(run.id))}
      onClose={onClose}
    >
      <Text size="sm">
        It finishes at the tick that it has reached, with its results and a state hash, and cannot be resumed. “Run it
        again” ends at the same tick, with the same hash.
      </Text>
    </FormDialog>
  );
}
