/** Searching and paging a long list, with both kept in the address. */
import { Group, Pagination, Text, TextInput } from "@mantine/core";
import { useDebouncedCallback } from "@mantine/hooks";
import { IconSearch } from "@tabler/icons-react";
import { useAddress } from "./address";

const PER_PAGE = 25;

export function usePaging() {
  const page = Math.max(1, Math.floor(Number(useAddress("page")[0])) || 1);
  return { offset: (page - 1) * PER_PAGE, limit: PER_PAGE };
}

export function Pager({ total }: { total: number }) {
  const { offset } = usePaging();
  const [, setPage] = useAddress("page");
  if (total <= PER_PAGE && !offset) return null;
  return (
    <Group justify="space-between">
      <Text size="sm" c="dimmed">
        {total.toLocaleString("en")} in all
      </Text>
      <Pagination
        size="sm"
        total={Math.ceil(total / PER_PAGE)}
        value={offset / PER_PAGE + 1}
        onChange={(page) => setPage(page > 1 ? String(page) : null)}
        getControlProps={(control) => ({ "aria-label": `${control} page` })}
      />
    </Group>
  );
}

export function SearchBox({ name, label }: { name: string; label: string }) {
  const [text, setText] = useAddress(name);
  const [, setPage] = useAddress("page");
  const search = useDebouncedCallback((typed: string) => {
    setPage(null);
    setText(typed);
  }, 250);
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      w={300}
      maw="100%"
      maxLength={200}
      leftSection={<IconSearch size={16} />}
      defaultValue={text}
      onChange={(event) => search(event.target.value)}
    />
  );
}
