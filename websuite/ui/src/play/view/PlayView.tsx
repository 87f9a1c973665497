/** A play as the app, a published page and a notebook all show it. Whoever shows it adds play.css. */
import { type ReactNode, useId, useState } from "react";
import { day } from "../../shell/format";
import { marksOf, when } from "./changes";
import { Chart } from "./Charts";
import { Control, numberIn, Typed } from "./Controls";
import type { Frame, Stage } from "./frames";
import { type Orders, type Send, useOrders } from "./orders";
import { Picture } from "./Picture";

const SPEEDS = [1, 2, 5, 10, 20, 50, 100, null]; // ticks a second
const LISTED_CHANGES = 8;
const BESIDE_THE_MAP = 3; // charts

type Props = {
  stage: Stage;
  frame: Frame;
  send: Send;
  /** While there is no engine to take orders. */
  disabled?: boolean;
  /** Further charts. */
  children?: ReactNode;
};

export function PlayView({ stage, frame, send, disabled, children }: Props) {
  const orders = useOrders(send, frame);
  const marks = marksOf(frame);
  const charts = stage.charts.map((chart, at) => <Chart key={at} chart={chart} frame={frame} marks={marks} />);
  return (
    <div className="play">
      <fieldset disabled={disabled} className="play-all" aria-label={`Play of ${stage.model}`}>
        <Bar stage={stage} frame={frame} orders={orders} isLive={!disabled} />
        {orders.refusal?.name === "" && (
          <div role="alert" className="play-card play-fault">
            {orders.refusal.message}
          </div>
        )}
        {frame.failure && (
          <div role="alert" className="play-card play-fault">
            <b>The model has failed.</b> Change a value if that is the cause, and set it up again.
            <p>{frame.failure.message}</p>
            {frame.failure.trace && <pre>{frame.failure.trace}</pre>}
          </div>
        )}
        <div className="play-parts">
          <Picture stage={stage} frame={frame} give={orders.give} />
          <section className="play-card play-controls" aria-label="Parameters">
            {stage.controls.map((control) => (
              <Control
                key={control.name}
                {...{ control, orders }}
                needsSetUp={frame.needs_set_up.includes(control.name)}
              />
            ))}
            {!stage.controls.length && <div className="play-about">There is no parameter to change.</div>}
            <div className="play-row">
              <span className="play-about">Seed</span>
              <button
                className="play-link"
                onClick={() => orders.give({ kind: "set_up", value: Math.floor(Math.random() * 1e6) })}
              >
                Try another
              </button>
              <Typed
                isNumber
                aria-label="Seed"
                value={String(frame.seed)}
                onEnter={(text) => orders.give({ kind: "set_up", value: numberIn(text) })}
              />
            </div>
            {marks.length > 0 && (
              <ol className="play-changes" aria-label="Changes">
                {marks.slice(-LISTED_CHANGES).map((mark) => (
                  <li key={mark.number} value={mark.number}>
                    {mark.text} {when(mark)}
                  </li>
                ))}
              </ol>
            )}
          </section>
          <div className="play-charts play-first">{charts.slice(0, BESIDE_THE_MAP)}</div>
        </div>
        <div className="play-charts">
          {charts.slice(BESIDE_THE_MAP)}
          {children}
        </div>
      </fieldset>
    </div>
  );
}

function Bar({ stage, frame, orders, isLive }: { stage: Stage; frame: Frame; orders: Orders; isLive: boolean }) {
  const id = useId();
  const [dragged, setDragged] = useState<number | null>(null); // which is ahead of the frames
  const { tick, speed, time } = frame;
  const [isStopped, isRunning] = [!!(frame.over || frame.failure), frame.running && isLive];
  const pace = speed === null ? "As fast as it can" : `${speed} tick${speed === 1 ? "" : "s"} a second`;
  const clock = time.slice(11, time.endsWith(":00") ? 16 : 19);
  const ofScenario =
    stage.ticks === null
      ? ""
      : tick > stage.ticks
        ? ", past the scenario's end"
        : ` of ${stage.ticks.toLocaleString("en")}`;
  return (
    <div className="play-card play-bar">
      <div className="play-buttons">
        <button data-main={isStopped || undefined} onClick={() => orders.give({ kind: "set_up" })}>
          Set up
        </button>
        <button
          data-main={!isStopped || undefined}
          disabled={isStopped}
          onClick={() => orders.give({ kind: isRunning ? "pause" : "go" })}
        >
          {isRunning ? "Pause" : "Go"}
        </button>
        <button disabled={isStopped} onClick={() => orders.give({ kind: "step" })}>
          Step
        </button>
      </div>
      <div className="play-speed">
        <label htmlFor={id}>Speed</label>
        <input
          id={id}
          type="range"
          min={0}
          max={SPEEDS.length - 1}
          value={dragged ?? SPEEDS.findIndex((each) => each === null || (speed !== null && each >= speed))}
          aria-valuetext={pace}
          onChange={({ target }) => {
            setDragged(target.valueAsNumber);
            orders.give({ kind: "speed", value: SPEEDS[target.valueAsNumber] });
          }}
          onBlur={() => setDragged(null)}
        />
        <span className="play-about">{pace}</span>
      </div>
      <div className="play-clock">
        <span role="status">{frame.over}</span> <b data-testid="tick">Tick {tick.toLocaleString("en")}</b>
        <span className="play-about">
          {ofScenario} · {day(time)}
          {clock !== "00:00" && `, ${clock}`}
        </span>
      </div>
    </div>
  );
}
