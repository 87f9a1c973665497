/** Fills in what is still open, says why, and can take just that back. */
import { Alert, Button, SimpleGrid, Text } from "@mantine/core";
import { answer, http, inProject, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { merge } from "../saving/merging";
import { useIsOfPlainPlane } from "../scenarios/planes";
import { useChange } from "../shell/dialogs";
import { type Config, withoutName } from "./check";
import type { Editing, LayerMapping } from "./editing";

type Suggested = Schemas["Suggestions"] & { before: Config };

const SUGGESTED = ["value", "key", "tail", "head", "directed", "join", "snap", "pieces"] as const;

export function useSuggest(editing: Editing) {
  const project = useProject();
  const isOfPlainPlane = useIsOfPlainPlane(editing.config.scenario_id);
  return useChange(async (before: Config): Promise<Suggested> => {
    const fitting = Object.entries(editing.offered).filter(
      ([name]) => editing.isTaken(name) || !isOfPlainPlane(editing.datasetOf(name)),
    );
    const body = withoutName({ ...before, datasets: Object.fromEntries(fitting) });
    const path = "/api/v1/projects/{project_id}/mapping/suggestions";
    const found = await answer(http.POST(path, { ...inProject(project.id), body }));
    editing.setConfig((now) => editing.withMapping(now, merge(before.mapping, now.mapping, found.mapping).merged));
    return { ...found, before };
  });
}

function isBlank(layer: LayerMapping): boolean {
  const { in_space, fields = {}, ...rest } = layer;
  const isUnset = (value: unknown) => value === null || value === undefined || value === false;
  return Object.values(rest).every(isUnset) && !Object.keys(fields).length && (in_space ?? "nearest") === "nearest";
}

/** Without each suggestion that still stands as it was made. A dataset stays where the user has built on it. */
function takenBack(mapping: Schemas["Mapping"], { suggestions, before }: Suggested): Schemas["Mapping"] {
  const layers = Object.entries(mapping.layers ?? {}).flatMap(([name, layer]) => {
    const stands = (setting: string, value: unknown) =>
      suggestions.some((each) => each.key === `layers.${name}.${setting}` && each.value === value);
    const fields = Object.entries(layer.fields ?? {}).filter(([field, text]) => !stands(`fields.${field}`, text));
    const unset = SUGGESTED.filter((setting) => stands(setting, String(layer[setting]))).map(
      (setting) => [setting, setting === "directed" ? false : null] as const,
    );
    const rest: LayerMapping = { ...layer, ...Object.fromEntries(unset), fields: Object.fromEntries(fields) };
    const earlier = before.mapping.layers?.[name];
    const isBuiltOn =
      !isBlank({ ...rest, from: null, order: null, fields: {} }) ||
      fields.some(([field, text]) => earlier?.fields?.[field] !== text);
    const left = stands("from", layer.from) && !isBuiltOn ? { ...rest, from: null } : rest;
    return isBlank(left) && !earlier ? [] : [[name, left] as const];
  });
  return { ...mapping, layers: Object.fromEntries(layers) };
}

export function Suggestions({ found, editing, onClose }: { found: Suggested; editing: Editing; onClose: () => void }) {
  const { suggestions, named_files, before } = found;
  const undo = () => {
    const brought = suggestions.map(({ value }) => value).filter((name) => !Object.hasOwn(before.datasets, name));
    editing.setConfig((now) => editing.withoutUnused({ ...now, mapping: takenBack(now.mapping, found) }, brought));
    onClose();
  };
  return (
    <Alert
      color="gray"
      role="status"
      title={suggestions.length ? "Filled in for you. Check that each is what you mean." : "Nothing to suggest"}
      withCloseButton
      closeButtonLabel="Close"
      onClose={onClose}
    >
      <SimpleGrid cols={{ base: 1, md: 2 }} verticalSpacing={2}>
        {suggestions.map(({ key, value, reason }) => (
          <Text key={key} size="sm">
            <b>{key.replace(/^layers\.|\.from$|\.fields(?=\.)/g, "")}</b> ← {value}: {reason}
          </Text>
        ))}
        {Object.entries(named_files).map(([layer, { file }]) => (
          <Text key={layer} size="sm">
            <b>{layer}</b>: the model names the file “{file}”, which the project lacks. Upload it, or choose another.
          </Text>
        ))}
      </SimpleGrid>
      {suggestions.length ? (
        <Button size="xs" variant="default" mt="xs" onClick={undo}>
          Undo
        </Button>
      ) : (
        "No dataset or column resembles what is still open. Choose them on the right."
      )}
    </Alert>
  );
}
