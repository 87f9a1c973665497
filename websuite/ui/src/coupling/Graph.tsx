/** Kernels and conduits, drawn. */
import { Diagram, type DiagramNode } from "../shell/Diagram";
import type { Coupling, Kernel } from "./kernels";

const TONES: Partial<Record<Kernel["state"], DiagramNode["tone"]>> = {
  computing: "active",
  deadlocked: "error",
  failed: "error",
};

export function Graph({ coupling, live, direction }: { coupling: Coupling; live?: boolean; direction?: "LR" | "TB" }) {
  // All badges get the room of the longest that can come, so that the drawing stands still.
  const room = "waits for ".length + Math.max(...coupling.kernels.map(({ name }) => name.length));
  const badge = ({ state, waits }: Kernel) => (waits && state !== "stopped" ? `waits for ${waits.kernel}` : state);
  const nodes = coupling.kernels.map((kernel) => ({
    id: kernel.name,
    label: kernel.name,
    badge: live ? badge(kernel).padEnd(room) : kernel.language,
    tone: live ? TONES[kernel.state] : undefined,
  }));
  const edges = coupling.conduits.map(({ sender, receiver, outlet, inlet }) => ({
    from: sender,
    to: receiver,
    label: outlet === inlet ? outlet : `${outlet} → ${inlet}`,
  }));
  return <Diagram label="The graph of kernels and conduits" nodes={nodes} edges={edges} direction={direction} />;
}
