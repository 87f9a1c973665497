/** Offers to move SimConfigs and scenarios to a version of a dataset, or to its new options. None moves by itself. */
import { Button, Checkbox, Group, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { datasetForm, datasetResource } from "../saving/resources";
import { save } from "../saving/save";
import { announce, FormDialog, useChange } from "../shell/dialogs";
import { Section } from "../shell/layout";
import { ask } from "../shell/Questions";
import { Problem } from "../shell/states";
import { UseLink } from "../shell/UsesList";
import { plain } from "../shell/wording";
import type { Dataset, Options } from "./datasets";

type Movable = Schemas["Movable"];

const MOVABLE = "/api/v1/datasets/{id}/movable";

function move(dataset: Dataset, ids: string[]) {
  return http.POST("/api/v1/datasets/{id}/move", { ...byId(dataset.id), body: { ids } });
}

/** At first, those of the dataset's own project are ticked, unless they would get errors. */
function useTicks(dataset: Dataset, movable: Movable[], isMeant: (each: Movable) => boolean = () => true) {
  const [ticks, setTicks] = useState<Record<string, boolean>>({});
  const isTicked = (each: Movable) =>
    ticks[each.id] ?? (each.project_id === dataset.project_id && !each.errors?.length && isMeant(each));
  const list = (
    <Stack gap={6}>
      {movable.map((each) => (
        <Checkbox
          key={each.id}
          label={<UseLink use={each} />}
          description={`Uses version ${each.version}${each.own_options ? ", with other options" : ""}`}
          error={each.errors?.[0] && `Once moved, it would not run. ${plain(each.errors[0])}`}
          checked={isTicked(each)}
          onChange={({ target }) => setTicks({ ...ticks, [each.id]: target.checked })}
        />
      ))}
    </Stack>
  );
  return { list, ids: movable.filter(isTicked).map(({ id }) => id) };
}

/** Saves a dataset's options, and then asks whether what had the old ones is to follow. Gives the stored options. */
export async function saveOptions(dataset: Dataset, options: Options): Promise<Options> {
  const behind = await answer(http.GET(MOVABLE, byId(dataset.id)));
  const base = datasetForm(dataset);
  const { form } = await save(datasetResource(dataset.id), base, { ...base, options });
  const now = await answer(http.GET(MOVABLE, byId(dataset.id)));
  const left = now.filter(({ version }) => version === dataset.number);
  const isMeant = ({ id }: Movable) => !behind.some((each) => each.id === id); // it had the options that were replaced
  if (left.length)
    await ask<void>((close) => <FollowDialog dataset={dataset} movable={left} isMeant={isMeant} onClose={close} />);
  return form.options!;
}

type Following = { dataset: Dataset; movable: Movable[]; isMeant: (each: Movable) => boolean; onClose: () => void };

function FollowDialog({ dataset, movable, isMeant, onClose }: Following) {
  const { list, ids } = useTicks(dataset, movable, isMeant);
  return (
    <FormDialog
      title="Use the new options here too?"
      verb="Use them"
      refusal="Not now"
      disabled={!ids.length}
      action={() => move(dataset, ids)}
      onClose={onClose}
    >
      <Text size="sm">
        These read {dataset.name} with other options. With the new options, their next runs may give other results. Past
        runs stay as they are.
      </Text>
      {list}
    </FormDialog>
  );
}

export function Moving({ dataset }: { dataset: Dataset }) {
  const listed = api.useQuery("get", MOVABLE, byId(dataset.id)).data ?? [];
  const params = { path: { id: dataset.id }, query: { check: true } };
  const checked = useQuery({
    queryKey: ["check", MOVABLE, params], // not "get", so that no other change waits for it
    queryFn: () => answer(http.GET(MOVABLE, { params })),
    enabled: listed.length > 0 && dataset.ready,
  });
  const movable = listed.map((each) => checked.data?.find(({ id }) => id === each.id) ?? each);
  const { list, ids } = useTicks(dataset, movable, ({ version }) => version < dataset.number);
  const moving = useChange(
    () => move(dataset, ids),
    () => announce(`They now use version ${dataset.number}.`),
  );
  if (!movable.length) return null;
  return (
    <Section
      title="Move to this version"
      lead="These keep to another version, or to other options, until they are moved. Past runs stay as they are."
    >
      {list}
      {!dataset.ready && <Text size="sm">First settle what this version needs.</Text>}
      {checked.isFetching && <Text size="sm">Trying each with this version…</Text>}
      <Problem error={moving.error ?? checked.error} />
      <Group>
        <Button
          disabled={!ids.length || !checked.data || checked.isFetching}
          loading={moving.isPending}
          onClick={() => moving.mutate()}
        >
          Move to version {dataset.number}
        </Button>
      </Group>
    </Section>
  );
}
