/** The play beside the editor's code. */
import { Anchor, Button, Group, Stack, Text } from "@mantine/core";
import { byId, http, type Schemas } from "../api/client";
import { OwnPlay } from "../play/OwnPlay";
import type { Stream } from "../play/stream";
import { Verdict } from "../shell/Verdict";

type Mark = Schemas["Mark"];
type Props = {
  form: Schemas["PlayForm"];
  outdated: boolean;
  onAgain: () => void;
  onClose: () => void;
  onMark: (mark: Mark) => void;
};

/** The line of a failed start, or else the innermost line of a failed tick. */
function markOf(stream?: Stream): Mark | undefined {
  const { message = "", trace = "" } = stream?.frame?.failure ?? {};
  const [, file, line] = [...trace.matchAll(/^ {2}File "(.+?)", line (\d+)/gm)].at(-1) ?? [];
  return stream?.status?.marks[0] ?? (file ? { file, line: Number(line), message } : undefined);
}

export default function EditorPlay({ form, outdated, onAgain, onClose, onMark }: Props) {
  return (
    <OwnPlay form={form}>
      {(view, play, stream) => {
        const mark = markOf(stream);
        const close = () => {
          if (play) void http.DELETE("/api/v1/plays/{id}", byId(play.id)).catch(() => undefined); // it would also sleep by itself
          onClose();
        };
        return (
          <Stack gap="sm" component="section" aria-label="Play">
            <Group gap="xs">
              <Stack flex="1 1 200px" gap={0}>
                {outdated && <Verdict level="note">The code has changed since this play began.</Verdict>}
                {!outdated && play?.is_generated && (
                  <Text size="sm" c="dimmed">
                    This is a small generated world.
                  </Text>
                )}
              </Stack>
              {mark && (
                <Anchor component="button" size="sm" fw={500} onClick={() => onMark(mark)}>
                  Go to {mark.file}, line {mark.line}
                </Anchor>
              )}
              {outdated && (
                <Button size="xs" onClick={onAgain}>
                  Play the new code
                </Button>
              )}
              <Button size="xs" variant="default" onClick={close}>
                Close the play
              </Button>
            </Group>
            {view}
          </Stack>
        );
      }}
    </OwnPlay>
  );
}
