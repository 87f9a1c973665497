import { Group, Switch, TagsInput, Textarea, TextInput } from "@mantine/core";
import { useForm } from "@mantine/form";
import { useRole } from "../accounts/user";
import { byId, http } from "../api/client";
import { FormDialog } from "../shell/dialogs";
import type { Dataset } from "./datasets";

export function AboutDialog({ dataset, onClose }: { dataset: Dataset; onClose: () => void }) {
  const mayShare = useRole("data_scientist");
  const { name, shared, metadata } = dataset;
  const dates = { collected_from: metadata.collected_from ?? "", collected_to: metadata.collected_to ?? "" };
  const form = useForm({ initialValues: { name, shared, ...metadata, ...dates } });
  const save = () => {
    const { name, shared, collected_from, collected_to, ...rest } = form.values;
    const metadata = { ...rest, collected_from: collected_from || null, collected_to: collected_to || null };
    return http.PUT("/api/v1/datasets/{id}", { ...byId(dataset.id), body: { name, shared, metadata } });
  };
  return (
    <FormDialog title="About this dataset" verb="Save" action={save} onClose={onClose}>
      <TextInput label="Name" required data-autofocus {...form.getInputProps("name")} />
      <Textarea label="Description" {...form.getInputProps("description")} />
      <Group grow>
        <TextInput label="Source" {...form.getInputProps("source")} />
        <TextInput label="Licence" {...form.getInputProps("licence")} />
      </Group>
      <TextInput label="Collected at" {...form.getInputProps("collected_where")} />
      <Group grow>
        <TextInput label="Collected from" type="date" {...form.getInputProps("collected_from")} />
        <TextInput label="Collected until" type="date" {...form.getInputProps("collected_to")} />
      </Group>
      <TagsInput label="Tags" {...form.getInputProps("tags")} />
      <Switch
        label="Share in the catalogue"
        description={
          mayShare ? "Everyone who is signed in can then see and use it." : "This needs the role of data scientist."
        }
        disabled={!mayShare && !shared}
        {...form.getInputProps("shared", { type: "checkbox" })}
      />
    </FormDialog>
  );
}
