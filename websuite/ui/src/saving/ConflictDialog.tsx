/** Shows both sides of what two people changed, and asks which to keep. */
import { Button, Group, Modal, Radio, SimpleGrid, Stack, Text } from "@mantine/core";
import { useState } from "react";
import { placeOf } from "../shell/wording";
import type { Conflict, Side } from "./merging";
import { Value } from "./Value";

type Props = {
  conflicts: Conflict[];
  author?: string | null;
  names: Record<string, string>;
  offersCopy: boolean;
  onAnswer: (answer: Record<string, Side> | "copy" | null) => void;
};

export function ConflictDialog({ conflicts, author, names, offersCopy, onAnswer }: Props) {
  const [sides, setSides] = useState<Record<string, Side>>({});
  return (
    <Modal
      opened
      onClose={() => onAnswer(null)}
      title={`${author ?? "Someone else"} changed the same things`}
      size="xl"
      closeOnClickOutside={false}
    >
      <Stack>
        <Text size="sm">
          That was saved while you were editing. Choose what to keep of each. All other changes of you both are kept.
          {offersCopy && " What is saved now stays in the history."}
        </Text>
        {conflicts.map(({ key, path, mine, theirs, isPart }) => (
          <Radio.Group
            key={key}
            label={placeOf(path, names)}
            value={sides[key] ?? null}
            onChange={(side) => setSides({ ...sides, [key]: side })}
          >
            <SimpleGrid cols={{ base: 1, xs: 2 }} mt={4} verticalSpacing="xs">
              <Stack gap={4}>
                <Radio value="mine" label="Yours" />
                <Value value={mine} names={names} />
              </Stack>
              <Stack gap={4}>
                <Radio value="theirs" label="Theirs" />
                <Value value={theirs} names={names} />
              </Stack>
              {isPart && <Radio value="both" label="Both" />}
            </SimpleGrid>
          </Radio.Group>
        ))}
        <Group justify="end" gap="xs">
          <Button variant="default" onClick={() => onAnswer(null)} data-autofocus>
            Back to editing
          </Button>
          {offersCopy && (
            <Button variant="default" onClick={() => onAnswer("copy")}>
              Save mine as a copy
            </Button>
          )}
          <Button disabled={conflicts.some(({ key }) => !sides[key])} onClick={() => onAnswer(sides)}>
            Save with these choices
          </Button>
        </Group>
      </Stack>
    </Modal>
  );
}
