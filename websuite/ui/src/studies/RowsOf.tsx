import { Button, Divider, Group, Input } from "@mantine/core";
import { IconPlus, IconTrash } from "@tabler/icons-react";
import { Fragment, type ReactNode } from "react";
import { IconButton } from "../shell/dialogs";
import { titled } from "../shell/format";
import type { Faults } from "./controls";

type Props<T> = {
  noun: string;
  rows: T[];
  blank: T;
  faults: Faults;
  onChange: (rows: T[]) => void;
  children: (row: T, change: (changes: Partial<T>) => void, faultOf: (key: string) => string | undefined) => ReactNode;
};

function Fault({ children }: { children: string | undefined }) {
  return children && <Input.Error w="100%">{children}</Input.Error>;
}

/** A form's list of like groups of fields, of which there is at least one. */
export function RowsOf<T>({ noun, rows, blank, faults, onChange, children }: Props<T>) {
  return (
    <>
      {rows.map((row, at) => (
        <Fragment key={at}>
          {at > 0 && <Divider />}
          <Group role="group" aria-label={`${titled(noun)} ${at + 1}`} align="start" wrap="nowrap" gap="xs">
            <Group flex={1} align="start" gap="xs" miw={0}>
              {children(
                row,
                (changes) => onChange(rows.map((each, n) => (n === at ? { ...each, ...changes } : each))),
                (key) => faults[`${noun}.${at}.${key}`],
              )}
              <Fault>{faults[`${noun}.${at}`]}</Fault>
            </Group>
            {rows.length > 1 && (
              <IconButton label={`Remove ${noun} ${at + 1}`} onClick={() => onChange(rows.filter((_, n) => n !== at))}>
                <IconTrash size={16} />
              </IconButton>
            )}
          </Group>
        </Fragment>
      ))}
      <Fault>{faults[`${noun}s`]}</Fault>
      <Group>
        <Button
          variant="default"
          size="xs"
          leftSection={<IconPlus size={14} />}
          onClick={() => onChange([...rows, blank])}
        >
          Add {noun}
        </Button>
      </Group>
    </>
  );
}
