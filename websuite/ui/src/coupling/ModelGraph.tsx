/** What the check of a coupled model has found. */
import { Section } from "../shell/layout";
import { Graph } from "./Graph";
import type { Coupling } from "./kernels";
import { ScaleMap } from "./ScaleMap";

export function ModelGraph({ coupling }: { coupling: Coupling }) {
  return (
    <Section title="Kernels and scales">
      <Graph coupling={coupling} direction="TB" />
      <ScaleMap coupling={coupling} />
    </Section>
  );
}
