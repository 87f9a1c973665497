/** Lets code that is in the middle of a change ask the user something, and wait for the answer. */
import { Fragment, type ReactNode, useSyncExternalStore } from "react";

let open: { key: number; dialog: ReactNode }[] = [];
let serial = 0;
const listeners = new Set<() => void>();

function show(next: typeof open) {
  open = next;
  listeners.forEach((listener) => listener());
}

export function ask<T>(dialog: (answer: (value: T) => void) => ReactNode): Promise<T> {
  const key = ++serial;
  return new Promise((resolve) => {
    const answer = (value: T) => {
      show(open.filter((each) => each.key !== key));
      resolve(value);
    };
    show([...open, { key, dialog: dialog(answer) }]);
  });
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Shows the oldest question that is still open. */
export function Questions() {
  const [first] = useSyncExternalStore(subscribe, () => open);
  return first && <Fragment key={first.key}>{first.dialog}</Fragment>;
}
