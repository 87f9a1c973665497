/** An input for a number. Mantine's own changes keys as they are typed, so that 1,000 becomes 1 and 1e-6 becomes 16. */
import { TextInput, type TextInputProps } from "@mantine/core";
import { useEffect, useRef, useState } from "react";
import { parseNumber } from "./numbers";

type Limits = { min?: number; max?: number; allowDecimal?: boolean; allowNegative?: boolean };
type Props = Omit<TextInputProps, "value" | "defaultValue" | "onChange" | "min" | "max"> &
  Limits & {
    value?: number | string;
    defaultValue?: number | string;
    /** Both get nothing ("" or undefined) for an empty text, and for a wrong one what it was before the typing began. */
    onChange?: (value: number | "") => void;
    onValueChange?: (change: { floatValue: number | undefined }) => void;
  };

function faultOf(number: number, { min, max, allowDecimal = true, allowNegative = true }: Limits): string {
  const least = min ?? (allowNegative ? -Infinity : 0);
  if (Number.isNaN(number)) return "This is not a number.";
  if (!allowDecimal && !Number.isInteger(number)) return "Give a whole number.";
  if (number < least) return `Give ${least.toLocaleString("en")} or more.`;
  return max !== undefined && number > max ? `Give ${max.toLocaleString("en")} or less.` : "";
}

/** For a Save that is in no form, and so is not stopped by the browser. Throws if a number on the page is wrong. */
export function requireRightNumbers() {
  const wrong = [...document.querySelectorAll<HTMLInputElement>("main input")].find(
    (each) => each.validity.customError,
  );
  if (!wrong) return;
  wrong.focus();
  const label = wrong.labels?.[0]?.textContent ?? wrong.ariaLabel;
  throw new Error(`Nothing was saved. “${label}” is “${wrong.value}”. ${wrong.validationMessage}`);
}

export function NumberInput(props: Props) {
  const { value, defaultValue, onChange, onValueChange, min, max, allowDecimal, allowNegative, ...look } = props;
  const limits = { min, max, allowDecimal, allowNegative };
  const [typed, setTyped] = useState(String(value ?? defaultValue ?? ""));
  const [isTyping, setTyping] = useState(false);
  const [given, setGiven] = useState(value);
  if (value !== given) {
    setGiven(value);
    if (!isTyping) setTyped(String(value ?? ""));
  }
  const faultIn = (text: string) => (text.trim() ? faultOf(parseNumber(text), limits) : "");
  const fault = faultIn(typed);
  const lastRight = useRef("");
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.setCustomValidity(fault), [fault]); // which stops a form from being sent
  return (
    <TextInput
      autoComplete="off"
      {...look}
      ref={input}
      value={typed}
      error={(!isTyping && fault) || look.error}
      onChange={({ target }) => {
        if (!isTyping && !fault) lastRight.current = typed;
        const text = faultIn(target.value) ? lastRight.current : target.value;
        const floatValue = text.trim() ? parseNumber(text) : undefined;
        setTyping(true);
        setTyped(target.value);
        onChange?.(floatValue ?? "");
        onValueChange?.({ floatValue });
      }}
      onBlur={(event) => {
        setTyping(false);
        if (!fault) setTyped(String(value ?? (typed.trim() && parseNumber(typed)))); // shows how it was understood
        look.onBlur?.(event);
      }}
    />
  );
}
