/** A slider, switch, choice or line of text for each parameter. */
import { useId, useState } from "react";
import type { Schemas } from "../../api/client";
import { cell, titled } from "../../shell/format";
import { parseNumber } from "../../shell/numbers";
import type { Value } from "./frames";
import type { Orders } from "./orders";

type Typing = {
  value: string;
  onEnter: (text: string) => void;
  isNumber?: boolean;
  "aria-label"?: string;
  id?: string;
};

/** Text that counts only once it is entered, so that no half-typed number reaches the model. */
export function Typed({ value, onEnter, isNumber, ...more }: Typing) {
  const [typed, setTyped] = useState<string | null>(null);
  const enter = () => {
    if (typed !== null && typed !== value) onEnter(typed);
    setTyped(null);
  };
  return (
    <input
      {...more}
      className={isNumber ? "play-number" : "play-text"}
      autoComplete="off"
      maxLength={200}
      value={typed ?? value}
      onChange={({ target }) => setTyped(target.value)}
      onBlur={enter}
      onKeyDown={({ key }) => (key === "Enter" ? enter() : key === "Escape" && setTyped(null))}
    />
  );
}

/** What is no number goes on as text, and the play says why it is refused. */
export function numberIn(text: string): Value {
  return Number.isFinite(parseNumber(text)) && text.trim() ? parseNumber(text) : text;
}

function stepOf({ type, low, high }: Schemas["PlayControl"]): number {
  const step = Number(`1e${Math.floor(Math.log10((high - low) / 100 || 1))}`);
  return type === "int" ? Math.max(1, step) : step;
}

export function Control(props: { control: Schemas["PlayControl"]; orders: Orders; needsSetUp: boolean }) {
  const { control, orders, needsSetUp } = props;
  const { name, type, unit, description } = control;
  const [id, value, label] = [useId(), orders.valueOf(name), titled(name.replace(".", ": "))];
  const set = (to: Value) => orders.give({ kind: "parameter", name, value: to });
  const shared = { id, "aria-describedby": `${id}-about` };
  const isNumber = type === "int" || type === "float";
  const [step, amount] = [stepOf(control), typeof value === "number" ? value : control.low];
  const onStep = (end: number, round: (steps: number) => number) => Number((round(end / step) * step).toPrecision(12));
  const slide = (to: number) => set(Math.min(control.most ?? Infinity, Math.max(control.least ?? -Infinity, to)));
  return (
    <div className="play-control">
      <div className="play-row">
        <label htmlFor={id}>
          {label} {unit && <small>{unit}</small>}
        </label>
        {isNumber && (
          <Typed
            isNumber
            aria-label={`${label}, exact value`}
            value={cell(value)}
            onEnter={(text) => set(numberIn(text))}
          />
        )}
        {type === "bool" && (
          <input
            {...shared}
            type="checkbox"
            role="switch"
            checked={!!value}
            onChange={({ target }) => set(target.checked)}
          />
        )}
        {type === "enum" && (
          <select {...shared} value={String(value)} onChange={({ target }) => set(target.value)}>
            {[...new Set([...control.choices, String(value)])].map((choice) => (
              <option key={choice} value={choice}>
                {titled(choice.toLowerCase())}
              </option>
            ))}
          </select>
        )}
      </div>
      {isNumber && (
        <input
          {...shared}
          type="range"
          min={onStep(Math.min(control.low, amount), Math.floor)}
          max={onStep(Math.max(control.high, amount), Math.ceil)}
          step={step}
          value={amount}
          onChange={({ target }) => slide(target.valueAsNumber)}
        />
      )}
      {type === "text" && <Typed id={id} value={String(value)} onEnter={set} />}
      <div id={`${id}-about`} className="play-about">
        {description}
        {control.start_only && (
          <div className={needsSetUp ? "play-waits" : undefined}>
            Acts only at the start.{" "}
            {needsSetUp && (
              <button className="play-link" onClick={() => orders.give({ kind: "set_up" })}>
                Set up with it
              </button>
            )}
          </div>
        )}
      </div>
      {orders.refusal?.name === name && (
        <div role="alert" className="play-refusal">
          {orders.refusal.message}
        </div>
      )}
    </div>
  );
}
