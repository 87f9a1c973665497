import { useSearchParams } from "react-router";

/** A piece of a view's state that lives in the address, so that it survives a reload. "" leaves it out. */
export function useAddress(name: string): [string, (value: string | null) => void] {
  const [search, setSearch] = useSearchParams();
  const set = (value: string | null) => {
    const next = new URLSearchParams(location.search);
    if (value) next.set(name, value);
    else next.delete(name);
    setSearch(next, { replace: true, preventScrollReset: true, flushSync: true });
  };
  return [search.get(name) ?? "", set];
}
