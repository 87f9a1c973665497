/** Options that are not a dataset's own, as they go from DEIMOS to a new SimConfig and back: in the address. */
import type { Dataset, Options } from "../data/datasets";
import { changesBetween, isFields } from "../saving/merging";
import { useAddress } from "../shell/address";

type ById = Record<string, Options>;

/** Holds only what differs from each dataset's own options, which keeps an address short. */
export function optionsInAddress(options: ById, datasets: Dataset[]): { options?: string } {
  const differing = datasets.flatMap(({ id, options: own }) => {
    const keys = changesBetween(own, options[id] ?? own).map(({ path }) => path[0] as keyof Options);
    return keys.length ? [[id, Object.fromEntries(keys.map((key) => [key, options[id]![key] ?? null]))] as const] : [];
  });
  return differing.length ? { options: JSON.stringify(Object.fromEntries(differing)) } : {};
}

function parsed(text: string): ById {
  try {
    const value: unknown = JSON.parse(text);
    return isFields(value) ? (value as ById) : {};
  } catch {
    return {};
  }
}

/** The whole options of those of `datasets` that the address has some for, and a way to change those of one. */
export function useOwnOptions(datasets: Dataset[]): [ById, (dataset: Dataset, change: Options) => void] {
  const [text, setText] = useAddress("options");
  const given = parsed(text);
  const options = Object.fromEntries(
    datasets.filter(({ id }) => id in given).map(({ id, options }) => [id, { ...options, ...given[id] }]),
  );
  const change = ({ id, options: own }: Dataset, part: Options) =>
    setText(optionsInAddress({ ...options, [id]: { ...own, ...options[id], ...part } }, datasets).options ?? null);
  return [options, change];
}
