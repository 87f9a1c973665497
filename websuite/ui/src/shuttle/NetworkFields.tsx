/** How the rows of a dataset become a network. */
import { Switch } from "@mantine/core";
import type { Check } from "./check";
import type { Editing, Layer } from "./editing";

export function NetworkFields({ editing }: { editing: Editing; layer: Layer; check?: Check }) {
  const given = editing.given ?? {};
  return (
    <Switch
      label="Edges have a direction"
      checked={!!given.directed}
      onChange={({ target }) => editing.setLayer({ ...given, directed: target.checked })}
    />
  );
}
