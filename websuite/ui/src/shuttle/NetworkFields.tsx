/** How the rows of a dataset become a network, and a map of the pieces that they give. */
import { Select, SimpleGrid, Stack, Switch, Text } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { keepPreviousData } from "@tanstack/react-query";
import { api, inProject } from "../api/client";
import { NetworkView } from "../maps/NetworkView";
import { useAll, useProject } from "../projects/project";
import { NumberInput } from "../shell/NumberInput";
import { Problem } from "../shell/states";
import { type Check, withoutName } from "./check";
import type { Editing, Layer, LayerMapping } from "./editing";
import { Expression } from "./Expression";

export function NetworkFields({ editing, layer }: { editing: Editing; layer: Layer; check?: Check }) {
  const given = editing.given ?? {};
  const set = (part: LayerMapping) => editing.setLayer({ ...given, ...part });
  const content = editing.datasetOf(given.from)?.content;
  const scenario = useAll("scenarios").data?.find(({ id }) => id === editing.config.scenario_id);
  const hasOwnNodes = !!content?.own_nodes;
  const hasLines = content?.kind === "vector" && !hasOwnNodes;
  const isCondition = typeof given.directed === "string";
  return (
    <>
      {hasOwnNodes && (
        <Text size="sm" c="dimmed">
          This dataset brings its own nodes and directions, so its lines need no joining.
        </Text>
      )}
      <SimpleGrid type="container" cols={{ base: 1, "420px": 2 }} spacing="sm">
        {(hasLines || given.join) && (
          <Select
            label="Lines join"
            value={given.join ?? ""}
            onChange={(value) => set({ join: value || null })}
            data={[
              { value: "", label: "Not chosen: at their ends" },
              { value: "ends", label: "At their ends" },
              { value: "vertices", label: "At shared points" },
              { value: "crossings", label: "Wherever they cross" },
            ]}
          />
        )}
        {(hasLines || typeof given.snap === "number") && (
          <NumberInput
            label="Join points closer than"
            placeholder="In the scenario's unit"
            allowNegative={false}
            value={given.snap ?? ""}
            onValueChange={({ floatValue }) => {
              if ((floatValue ?? null) !== (given.snap ?? null)) set({ snap: floatValue ?? null });
            }}
          />
        )}
        <Select
          label="Pieces to keep"
          value={given.pieces ?? ""}
          onChange={(value) => set({ pieces: value || null })}
          data={[
            { value: "", label: "Ask, if there are several" },
            { value: "largest", label: "Only the largest" },
            { value: "all", label: "All" },
          ]}
        />
      </SimpleGrid>
      {(!hasOwnNodes || given.directed === true) && !isCondition && (
        <Switch
          label="Edges have a direction"
          checked={!!given.directed}
          onChange={({ target }) => set({ directed: target.checked })}
        />
      )}
      {given.directed !== true && (
        <Expression
          editing={editing}
          slot="directed"
          label="Edges have a direction where"
          description={'A condition for the rows that lead one way, as in oneway == "yes".'}
          placeholder={hasOwnNodes ? "Left empty: as the file says" : "Left empty: all lead both ways"}
        />
      )}
      <Pieces editing={editing} layer={layer} unit={scenario?.definition.crs ? "m" : ""} />
    </>
  );
}

/** It asks only about what shapes the network, so that editing a field does not draw the map again. */
function Pieces({ editing, layer, unit }: { editing: Editing; layer: Layer; unit: "m" | "" }) {
  const project = useProject();
  const { config, given = {} } = editing;
  const { from, where, tail, head, directed, join, snap } = given;
  const layers = { [layer.name]: { from, where, tail, head, directed, join, snap } };
  const { seed, portable } = config.mapping;
  const asked = JSON.stringify({ ...withoutName(config), mapping: { seed, portable, layers } });
  const [settled] = useDebouncedValue(asked, 350);
  const { data, error, isPlaceholderData } = api.useQuery(
    "post",
    "/api/v1/projects/{project_id}/mapping/networks",
    { ...inProject(project.id), body: JSON.parse(settled) as ReturnType<typeof withoutName> },
    { staleTime: 60_000, placeholderData: keepPreviousData },
  );
  const network = data?.layers[layer.name];
  return (
    <Stack gap="xs" aria-busy={isPlaceholderData || settled !== asked}>
      <Problem error={error} />
      {network && (
        <NetworkView
          name={layer.name}
          network={network}
          unit={unit}
          height={340}
          onlyLargest={given.pieces === "largest"}
        />
      )}
    </Stack>
  );
}
