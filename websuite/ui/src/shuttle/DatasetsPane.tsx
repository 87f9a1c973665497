/** The right pane: the datasets, whose names and columns are buttons that write the mapping. */
import { Button, CloseButton, Group, Stack, Text, UnstyledButton } from "@mantine/core";
import { AddDataset } from "../data/AddDataset";
import { type Dataset, extentOf, kindOf, named } from "../data/datasets";
import { useProject } from "../projects/project";
import { cell } from "../shell/format";
import { Section } from "../shell/layout";
import { type Editing, type Layer, quoted } from "./editing";

/** Whether a dataset is of the kind that can fill a layer. */
export function suits(layer: Layer, { content }: Dataset): boolean {
  if (layer.kind === "series") return !!content?.period;
  if (layer.kind === "raster") return content?.kind === "raster";
  return layer.kind === "vector" ? content?.kind === "vector" : content?.kind !== "raster";
}

export function DatasetsPane({ editing, usable }: { editing: Editing; usable: Dataset[] }) {
  const { canEdit } = useProject();
  const { config, setConfig, layer, given, slot } = editing;
  const used = JSON.stringify(
    Object.values(config.mapping.layers ?? {}).map((each) => [each.from, each.density, each.within]),
  );
  const remove = (name: string) =>
    setConfig({
      ...config,
      datasets: Object.fromEntries(Object.entries(config.datasets).filter(([each]) => each !== name)),
    });
  return (
    <Section
      title="Datasets"
      lead={
        canEdit &&
        layer &&
        `Click a dataset for ${layer.name}${slot ? `, or a column for ${slot.replace("fields.", "")}` : ""}.`
      }
    >
      {Object.keys(config.datasets).map((name) => {
        const dataset = editing.datasetOf(name);
        const fits = !!layer && !!dataset && (suits(layer, dataset) || layer.kind === "agents");
        return (
          <Stack key={name} gap={4} role="group" aria-label={name}>
            <Group gap={0} wrap="nowrap" mx={-8}>
              <UnstyledButton
                className="entry"
                miw={0}
                disabled={!canEdit || !fits}
                style={{ cursor: canEdit && fits ? undefined : "default" }}
                aria-current={given?.from === name || given?.density === name}
                onClick={() => editing.takeDataset(name)}
              >
                <Stack gap={0} miw={0}>
                  <Text
                    inherit
                    fw={fits ? 600 : undefined}
                    c={fits ? undefined : "dimmed"}
                    truncate
                    title={dataset?.name}
                  >
                    {name}
                  </Text>
                  <Text size="xs" c="dimmed">
                    {dataset ? [kindOf(dataset), extentOf(dataset)].filter(Boolean).join(" · ") : "No longer available"}
                  </Text>
                </Stack>
              </UnstyledButton>
              {canEdit && !used.includes(JSON.stringify(name)) && (
                <CloseButton size="sm" aria-label={`Leave out ${name}`} onClick={() => remove(name)} />
              )}
            </Group>
            {fits && slot && !!dataset.content?.fields?.length && (
              <Group gap={4}>
                {dataset.content.fields.map((column) => (
                  <Button
                    key={column}
                    size="compact-xs"
                    variant="default"
                    fw={400}
                    disabled={!canEdit}
                    title={`As in ${cell(dataset.content?.preview?.[0]?.[column])}`}
                    onClick={() => editing.insert(quoted(column), name)}
                  >
                    {column}
                  </Button>
                ))}
              </Group>
            )}
          </Stack>
        );
      })}
      {!Object.keys(config.datasets).length && (
        <Text size="sm" c="dimmed">
          None. Agents can also be scattered by number.
        </Text>
      )}
      {canEdit && (
        <AddDataset
          label="Add a dataset"
          among={usable.filter(({ id }) => !Object.values(config.datasets).includes(id))}
          onAdd={(dataset) => setConfig({ ...config, datasets: named([dataset], config.datasets) })}
        />
      )}
    </Section>
  );
}
