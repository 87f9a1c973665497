/** Sends orders one after another, and remembers the values that no frame shows yet. */
import { useRef, useState } from "react";
import type { Frame, Order, Value } from "./frames";

/** Passes an order on, and gives its number. It throws why the order was refused. */
export type Send = (order: Order) => Promise<number>;
type Sent = { value: Value; number: number };

export function useOrders(send: Send, frame: Frame) {
  const queue = useRef<Order[]>([]);
  const [sent, setSent] = useState(new Map<string, Sent>());
  const [refusal, setRefusal] = useState<{ name: string; message: string } | null>(null);
  const unshown = new Map([...sent].filter(([, { number }]) => number > frame.taken));
  if (unshown.size < sent.size) setSent(unshown);

  const work = async () => {
    for (let order = queue.current[0]; order; order = queue.current[0]) {
      const { kind, name = "", value } = order;
      let number = 0;
      try {
        number = await send(order);
        setRefusal(null);
      } catch (error) {
        setRefusal({ name: kind === "parameter" ? name : "", message: (error as Error).message });
      }
      queue.current.shift();
      if (kind === "parameter")
        setSent((all) => (all.get(name)?.value === value ? new Map(all).set(name, { value: value!, number }) : all));
    }
  };
  const give = (order: Order) => {
    const { kind, name = "", value } = order;
    if (kind === "parameter") setSent((all) => new Map(all).set(name, { value: value!, number: Infinity }));
    const last = queue.current.length > 1 ? queue.current.at(-1) : undefined;
    if (last?.kind === kind && last.name === order.name && (kind === "parameter" || kind === "speed"))
      queue.current.pop(); // a slider gives more values than can be sent
    if (queue.current.push(order) === 1) void work();
  };
  const valueOf = (name: string) => unshown.get(name)?.value ?? frame.values[name] ?? null;
  return { give, valueOf, refusal: refusal ?? (frame.refusal ? { name: "", message: frame.refusal } : null) };
}

export type Orders = ReturnType<typeof useOrders>;
