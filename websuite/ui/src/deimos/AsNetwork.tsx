/** A dataset's pieces as a network, with the remedies for each SimConfig that fills a network layer from it. */
import { Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import type { Dataset } from "../data/datasets";
import { NetworkView } from "../maps/NetworkView";
import { usePreview } from "../maps/preview";
import { useAll, useModels, useProject } from "../projects/project";
import { savedNotice } from "../saving/save";
import { announce, useChange } from "../shell/dialogs";
import { Section, To } from "../shell/layout";
import { Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { openChoices, useSavedChecks } from "../shuttle/check";
import { Choices, questionText } from "../shuttle/Choices";
import { saveLayerSettings } from "../shuttle/saving";

type Use = { config: Schemas["SimConfigView"]; layer: string };

const KEEPS = { largest: "keeps only the largest piece", all: "keeps all pieces" };

/** `onward` is the address at which a SimConfig is made of the chosen datasets. */
export function AsNetwork({ dataset, crs, onward }: { dataset: Dataset; crs?: string | null; onward: string }) {
  const { canEdit } = useProject();
  const { content } = dataset;
  const mayBeOne = content?.own_nodes || Object.keys(content?.geometry_types ?? {}).some((kind) => /Line/.test(kind));
  const network = usePreview(mayBeOne ? dataset : undefined, content?.crs ? crs : null).data?.network;
  const uses = useNetworkLayers(dataset);
  if (!network) return null;
  const isWhole = network.facts.largest === network.facts.nodes;
  const remedies = `${content?.own_nodes ? "" : "join its lines, or "}keep only the largest piece`;
  return (
    <Section title={`${dataset.name} as a network`} lead="This is the whole file.">
      <NetworkView name={dataset.name} network={network} unit={crs ? "m" : ""} crs={crs} />
      {uses?.map((use) => (
        <Remedies key={`${use.config.id} ${use.layer}`} {...use} />
      ))}
      {uses?.length === 0 && !isWhole && (
        <Verdict level="note">
          No SimConfig fills a network layer from it yet. One that does can {remedies}.{" "}
          {canEdit && <To to={onward}>Make one in SHUTTLE</To>}
        </Verdict>
      )}
    </Section>
  );
}

/** The network layers that the project's SimConfigs fill from `dataset`. Undefined until that is known. */
function useNetworkLayers(dataset: Dataset): Use[] | undefined {
  const configs = useAll("simconfigs").data;
  const models = useModels().data;
  if (!models) return undefined;
  return configs?.flatMap((config) =>
    (models.find(({ id }) => id === config.model_id)?.interface?.layers ?? [])
      .filter(({ kind }) => kind === "network")
      .filter(({ name }) => config.datasets[config.mapping.layers?.[name]?.from ?? ""] === dataset.id)
      .map(({ name }) => ({ config, layer: name })),
  );
}

function Remedies({ config, layer }: Use) {
  const { home } = useProject();
  const check = useSavedChecks([config])[0]!;
  const apply = useChange(
    ({ settings }: Schemas["Choice"]) => saveLayerSettings(config, layer, settings),
    (saved) => announce(savedNotice(`The SimConfig “${config.name}” is`, saved)),
  );
  const question = openChoices(check.data).find(({ key }) =>
    [`layers.${layer}.join`, `layers.${layer}.pieces`].includes(key),
  );
  const pieces = config.mapping.layers?.[layer]?.pieces;
  const place = (
    <To to={`${home}/shuttle/${config.id}?${new URLSearchParams({ layer })}`}>
      {layer} in {config.name}
    </To>
  );
  if (!question)
    return (
      <Text size="sm">
        The layer {place} {pieces ? KEEPS[pieces] : "is filled from it"}.
      </Text>
    );
  return (
    <Verdict level="warning">
      <Stack gap={6} role="group" aria-label={`Remedies for ${layer} in ${config.name}`}>
        <div>{place}</div>
        {questionText(question)}
        <Choices choices={question.choices} disabled={apply.isPending} onTake={apply.mutate} />
        <Problem error={apply.error} />
      </Stack>
    </Verdict>
  );
}
