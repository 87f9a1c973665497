import { Alert, Group, Switch, TagsInput, Text, Textarea, TextInput } from "@mantine/core";
import { useForm } from "@mantine/form";
import { useState } from "react";
import { useRole } from "../accounts/user";
import { datasetForm, datasetResource } from "../saving/resources";
import { save } from "../saving/save";
import { FormDialog } from "../shell/dialogs";
import { isUsed, UsesList } from "../shell/UsesList";
import type { Dataset } from "./datasets";
import { useUsesOf } from "./Deleting";
import { useVersions } from "./Versions";

export function AboutDialog({ dataset, onClose }: { dataset: Dataset; onClose: () => void }) {
  const mayShare = useRole("data_scientist");
  const { name, shared, metadata } = dataset;
  const dates = { collected_from: metadata.collected_from ?? "", collected_to: metadata.collected_to ?? "" };
  const form = useForm({ initialValues: { name, shared, ...metadata, ...dates } });
  const [base] = useState(datasetForm(dataset));
  const store = () => {
    const { name, shared, collected_from, collected_to, ...rest } = form.values;
    const metadata = { ...rest, collected_from: collected_from || null, collected_to: collected_to || null };
    return save(datasetResource(dataset.id), base, { ...base, name, shared, metadata });
  };
  return (
    <FormDialog title="About this dataset" verb="Save" action={store} onClose={onClose}>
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
          mayShare
            ? "Everyone who is signed in can then see and use this version and later ones."
            : "This needs the role of data scientist."
        }
        disabled={!mayShare && !shared}
        {...form.getInputProps("shared", { type: "checkbox" })}
      />
      {shared && !form.values.shared && <Unsharing dataset={dataset} />}
    </FormDialog>
  );
}

function Unsharing({ dataset }: { dataset: Dataset }) {
  const uses = useUsesOf(useVersions(dataset).filter(({ number, shared }) => shared && number <= dataset.number));
  const others = uses && {
    ...uses,
    items: uses.items.filter((use) => use.project_id !== dataset.project_id),
    more: {},
  };
  if (!others || !isUsed(others)) return null;
  return (
    <Alert color="yellow" title="Other projects use it">
      <Text size="sm">
        This version and the earlier ones become private. Those projects can then start no run on them, and their runs
        and studies that used them are withheld until you share them again.
      </Text>
      <UsesList uses={others} />
    </Alert>
  );
}
