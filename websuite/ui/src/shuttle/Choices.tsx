/** The questions that a check asks before a run, and the buttons that answer them. */
import { Alert, Button, Group, Stack } from "@mantine/core";
import { useProject } from "../projects/project";
import { type Check, openChoices, withoutAdvice } from "./check";
import type { Editing } from "./editing";

type Problem = Check["problems"][number];
type Choice = Problem["choices"][number];

export function Choices({
  choices,
  disabled,
  onTake,
}: {
  choices: Choice[];
  disabled?: boolean;
  onTake: (choice: Choice) => void;
}) {
  const { canEdit } = useProject();
  if (!canEdit) return null;
  return (
    <Group gap={6}>
      {choices.map((choice) => (
        <Button key={choice.label} size="xs" variant="default" disabled={disabled} onClick={() => onTake(choice)}>
          {choice.label}
        </Button>
      ))}
    </Group>
  );
}

/** What is in question, without the advice that its buttons replace. */
export function questionText({ message }: Problem): string {
  return withoutAdvice(message.replace(/^the /, "The "));
}

/** A problem's key is `datasets.NAME`, or `layers.NAME.SETTING`. */
export function ChoiceButtons({ problem: { key, choices }, editing }: { problem: Problem; editing: Editing }) {
  const { layers = {} } = editing.config.mapping;
  const layer = key.split(".")[1]!;
  const source = key.startsWith("datasets.") ? key.slice("datasets.".length) : layers[layer]?.from;
  const take = ({ settings, options }: Choice) => {
    if (Object.keys(settings).length)
      editing.setMapping({ layers: { ...layers, [layer]: { ...layers[layer], ...settings } } });
    if (source && Object.keys(options).length) {
      editing.setOptions(source, { ...editing.config.options[editing.offered[source]!], ...options });
    }
  };
  return <Choices choices={choices} onTake={take} />;
}

export function OpenQuestions({ check, editing }: { check: Check; editing: Editing }) {
  return openChoices(check).map((problem) => {
    const [, name, setting] = problem.key.split(".");
    const title =
      {
        scatter: `Where should “${name}” start?`,
        join: `Where should the lines of “${name}” join?`,
        pieces: `What should become of the pieces of “${name}”?`,
      }[setting!] ?? `What should “${name}” give where it has no data?`;
    return (
      <Alert key={problem.key} color="yellow" role="group" title={title}>
        <Stack gap="xs">
          {questionText(problem)}
          <ChoiceButtons problem={problem} editing={editing} />
        </Stack>
      </Alert>
    );
  });
}
