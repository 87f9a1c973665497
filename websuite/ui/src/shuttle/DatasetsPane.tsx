/** The right pane: the datasets, whose names and columns are buttons that write the mapping. */
import { ActionIcon, Anchor, Button, Group, Menu, Stack, Text, UnstyledButton } from "@mantine/core";
import { IconDots } from "@tabler/icons-react";
import { useState } from "react";
import { Link } from "react-router";
import { AddDataset } from "../data/AddDataset";
import { type Dataset, extentOf, kindOf, newest, nextVersionOf, pageOf } from "../data/datasets";
import { ReadingDialog } from "../data/ReadingDialog";
import { useProject } from "../projects/project";
import { same } from "../saving/merging";
import { cell } from "../shell/format";
import { Section } from "../shell/layout";
import { type Editing, type Layer, quoted } from "./editing";

/** Whether a dataset is of the kind that can fill a layer. */
export function suits(layer: Layer, { content }: Dataset): boolean {
  if (layer.has_polygons)
    return Object.keys(content?.geometry_types ?? {}).some((kind) => /Polygon|Collection/.test(kind));
  if (layer.kind === "series") return !!content?.period;
  if (layer.kind === "raster") return content?.kind === "raster";
  return layer.kind === "vector" ? content?.kind === "vector" : content?.kind !== "raster";
}

/** Why a dataset cannot fill a layer, and whether another way of reading it could change that. */
function misfitOf(layer: Layer, dataset: Dataset): { why: string; isMendable: boolean } | undefined {
  const kind = dataset.content?.kind;
  if (!kind) return { why: "It cannot be read yet.", isMendable: true };
  if (kind === "collection") return { why: "It holds several layers, and none is chosen.", isMendable: true };
  if (suits(layer, dataset)) return undefined;
  if (layer.has_polygons) {
    const couldHoldThem = kind === "table" && !!dataset.content?.columns?.some(({ type }) => type === "text");
    return { why: `${layer.name} needs polygons.`, isMendable: couldHoldThem };
  }
  if (layer.kind === "agents") return undefined;
  if (layer.kind === "series") {
    const lack = kind === "raster" ? "its bands are not read as times" : "no column is chosen as its time";
    return { why: `${layer.name} needs a time series, and ${lack}.`, isMendable: true };
  }
  if (layer.kind === "vector" && kind === "table") {
    return { why: `${layer.name} needs places, and no columns are chosen as its positions.`, isMendable: true };
  }
  const needed = {
    raster: "a raster",
    vector: "points, lines or polygons",
    network: "lines or a table",
    links: "a table",
  }[layer.kind];
  return { why: `${layer.name} needs ${needed}.`, isMendable: false };
}

export function DatasetsPane({ editing, usable }: { editing: Editing; usable: Dataset[] }) {
  const { id: projectId, canEdit } = useProject();
  const { config, layer, slot } = editing;
  const hasColumns = !editing.given?.generator || !!editing.mappingOf(slot)?.from;
  const aim = hasColumns && slot && (slot.endsWith("group_by") ? "the household" : slot.replace("fields.", ""));
  const taken = new Set(Object.values(config.datasets));
  return (
    <Section
      title="Datasets"
      lead={canEdit && layer && `Click a dataset for ${layer.name}${aim ? `, or a column for ${aim}` : ""}.`}
    >
      {Object.keys(editing.offered)
        .filter((name) => canEdit || editing.isTaken(name))
        .map((name) => (
          <Entry key={name} name={name} editing={editing} usable={usable} />
        ))}
      {!Object.keys(editing.offered).length && (
        <Text size="sm" c="dimmed">
          None. Agents can also be scattered by number.
        </Text>
      )}
      {canEdit && (
        <AddDataset
          label="Add from the catalogue"
          among={newest(usable).filter((each) => each.project_id !== projectId && !taken.has(each.id))}
          onAdd={editing.add}
        />
      )}
    </Section>
  );
}

function Entry({ name, editing, usable }: { name: string; editing: Editing; usable: Dataset[] }) {
  const project = useProject();
  const { canEdit } = project;
  const { layer, given, slot } = editing;
  const [isReading, setReading] = useState(false);
  const { dataset, listed, problem } = editing.readingOf(name);
  const misfit = layer && dataset && misfitOf(layer, dataset);
  const fits = !!layer && !!dataset && !misfit;
  const hasColumns = given?.generator ? editing.mappingOf(slot)?.from === name : fits;
  const isTaken = editing.isTaken(name);
  const newer = isTaken && dataset && nextVersionOf(dataset, usable);
  const offer = (text: string, label: string, act: () => void) => (
    <Text size="xs" c="dimmed">
      {text}{" "}
      {canEdit && (
        <Anchor component="button" inherit underline="always" onClick={act}>
          {label}
        </Anchor>
      )}
    </Text>
  );
  return (
    <Stack gap={4} role="group" aria-label={name}>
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
            <Text inherit fw={fits ? 600 : undefined} c={fits ? undefined : "dimmed"} truncate title={dataset?.name}>
              {name}
            </Text>
            <Text size="xs" c="dimmed">
              {dataset
                ? [kindOf(dataset), extentOf(dataset), (newer || dataset.number > 1) && `version ${dataset.number}`]
                    .filter(Boolean)
                    .join(" · ")
                : (problem ?? "Being read…")}
            </Text>
          </Stack>
        </UnstyledButton>
        {canEdit && (
          <Menu>
            <Menu.Target>
              <ActionIcon variant="subtle" color="gray" size="sm" aria-label={`Options for ${name}`}>
                <IconDots size={16} />
              </ActionIcon>
            </Menu.Target>
            <Menu.Dropdown>
              <Menu.Item disabled={!dataset} onClick={() => setReading(true)}>
                How it is read here…
              </Menu.Item>
              {listed && (
                <Menu.Item component={Link} to={pageOf(listed, project)}>
                  Open the dataset
                </Menu.Item>
              )}
              {usable
                .filter((each) => isTaken && each.series_id === dataset?.series_id && each.id !== dataset.id)
                .map((version) => (
                  <Menu.Item key={version.id} onClick={() => editing.takeVersion(name, version)}>
                    Use version {version.number}
                  </Menu.Item>
                ))}
              {isTaken ? (
                <Menu.Item onClick={() => editing.leaveOut(name)}>Leave it out</Menu.Item>
              ) : (
                <Menu.Item onClick={() => editing.takeIn(name)}>Take it in, for the map and for zones</Menu.Item>
              )}
            </Menu.Dropdown>
          </Menu>
        )}
      </Group>
      {misfit &&
        (misfit.isMendable ? (
          offer(misfit.why, "Change how it is read", () => setReading(true))
        ) : (
          <Text size="xs" c="dimmed">
            {misfit.why}
          </Text>
        ))}
      {newer &&
        newer.ready &&
        offer(`Version ${newer.number} is newer.`, "Use it", () => editing.takeVersion(name, newer))}
      {listed &&
        dataset &&
        !same(listed.options, dataset.options) &&
        offer("It is read with other options here.", "Take the dataset’s", () =>
          editing.setOptions(name, listed.options),
        )}
      {dataset?.deleted_at && (
        <Text size="xs" c="dimmed">
          It was deleted, and is kept for what uses it.
        </Text>
      )}
      {hasColumns && slot && !!dataset?.content?.fields?.length && (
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
      {isReading && dataset && (
        <ReadingDialog
          dataset={dataset}
          holder="SimConfig"
          onApply={(options) => editing.setOptions(name, options)}
          onClose={() => setReading(false)}
        />
      )}
    </Stack>
  );
}
