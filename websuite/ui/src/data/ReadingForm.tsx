/** Corrects what a file says, or fails to say, about itself. */
import { Button, Group, Stack } from "@mantine/core";
import { useState } from "react";
import { same } from "../saving/merging";
import { announce, Unsaved, useChange } from "../shell/dialogs";
import { Section } from "../shell/layout";
import { Problem } from "../shell/states";
import type { Dataset } from "./datasets";
import { saveOptions } from "./Moving";
import { ReadingFields } from "./ReadingFields";

export function ReadingForm({ dataset }: { dataset: Dataset }) {
  const [base, setBase] = useState(dataset);
  const [options, setOptions] = useState(dataset.options);
  const changed = !same(options, base.options);
  const [seen, setSeen] = useState(dataset);
  if (dataset !== seen) setSeen(dataset);
  if (dataset !== seen && !changed) {
    setBase(dataset);
    setOptions(dataset.options);
  }
  const save = useChange(
    async () => {
      const stored = await saveOptions(base, options);
      setBase({ ...dataset, options: stored });
      setOptions(stored);
    },
    () => announce("The dataset was read again."),
  );
  return (
    <Section title="How it is read">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          save.mutate();
        }}
      >
        <Stack gap="xs">
          <ReadingFields key={JSON.stringify(base.options)} dataset={dataset} options={options} onChange={setOptions} />
          <Problem error={save.error} />
          <Group justify="end">
            <Button type="submit" disabled={!changed} loading={save.isPending}>
              Apply
            </Button>
          </Group>
        </Stack>
      </form>
      <Unsaved when={changed} />
    </Section>
  );
}
