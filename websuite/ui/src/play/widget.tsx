/** The view of `Simulation.play()` in a notebook. While the play runs, it asks the kernel for one frame after another. */
import { createRoot } from "react-dom/client";
import { type Frame, frameOf, newestOnly, type Order, type Stage, stageOf } from "./view/frames";
import styles from "./view/play.css?inline";
import { PlayView } from "./view/PlayView";

type Answer = { asked: string; taken: number; wait: number; running: boolean; refusal?: string };
type Model = {
  get(name: "stage" | "frame"): string;
  send(message: object): void;
  on(event: string, listener: (answer: Answer) => void): void;
};

function render({ model, el }: { model: Model; el: HTMLElement }) {
  const root = createRoot(el);
  const waiting = new Map<string, (answer: Answer) => void>();
  const shown: { stage?: Stage; frame?: Frame } = {};
  let [isDriving, isGone] = [false, false];
  const ask = (message: object) =>
    new Promise<Answer>((answered) => {
      const asked = String(Math.random()); // several views of one widget all get its answers
      waiting.set(asked, answered);
      model.send({ ...message, asked });
    });
  const drive = async () => {
    isDriving = true;
    for (let answer = await ask({}); answer.running && !isGone; answer = await ask({}))
      await new Promise((resume) => setTimeout(resume, 1000 * answer.wait));
    isDriving = false;
  };
  const send = async (order: Order) => {
    const { taken, running, refusal } = await ask({ order });
    if (refusal) throw new Error(refusal);
    if (running && !isDriving) void drive();
    return taken;
  };
  const show = (part: typeof shown) => {
    const { stage, frame } = Object.assign(shown, part);
    if (stage && frame && !isGone)
      root.render(
        <>
          <style>{styles}</style>
          <PlayView stage={stage} frame={frame} send={send} />
        </>,
      );
  };
  const takers = {
    stage: newestOnly(stageOf, (stage) => show({ stage })),
    frame: newestOnly(frameOf, (frame) => show({ frame })),
  };
  for (const name of ["stage", "frame"] as const) {
    takers[name](model.get(name));
    model.on(`change:${name}`, () => takers[name](model.get(name)));
  }
  model.on("msg:custom", (answer) => {
    waiting.get(answer.asked)?.(answer);
    waiting.delete(answer.asked);
  });
  void drive(); // for a play that was running when this view was opened
  return () => {
    isGone = true;
    root.unmount();
  };
}

export default { render };
