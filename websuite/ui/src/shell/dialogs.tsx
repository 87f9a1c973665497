/** Dialogs that stay open, with their input, until what they ask for has worked. */
import { ActionIcon, Button, Group, Modal, Stack, Text, Tooltip } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { notifications } from "@mantine/notifications";
import { IconTrash } from "@tabler/icons-react";
import { type MutateOptions, useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { useBlocker } from "react-router";
import { refresh } from "../api/client";
import { Problem } from "./states";

export function announce(message: string, color: "green" | "yellow" = "green") {
  notifications.show({ message, color, role: "status" });
}

/** Whether the click that is being handled is the second of a double click. The first may have had its answer by then. */
let isSecondClick = false;
addEventListener(
  "click",
  ({ detail }) => {
    isSecondClick = detail > 1;
    setTimeout(() => (isSecondClick = false));
  },
  { capture: true },
);

/**
 * A change on the server, after which every view is brought up to date, and then `after` is called. A double click
 * makes it once, and so does asking for the same again while it is under way.
 */
export function useChange<T, V = void>(change: (given: V) => Promise<T>, after?: (result: T) => unknown) {
  const underWay = useRef(new Set<V>());
  const mutation = useMutation({
    mutationFn: change,
    onSuccess: async (result) => {
      await refresh();
      await after?.(result);
    },
    onSettled: (_result, _error, given) => void underWay.current.delete(given),
  });
  const mutate = (given: V, options?: MutateOptions<T, Error, V>) => {
    if (isSecondClick || underWay.current.has(given)) return;
    underWay.current.add(given);
    mutation.mutate(given, options);
  };
  return { ...mutation, mutate };
}

type Asking<T> = {
  title: string;
  verb: string;
  action: () => Promise<T>;
  after?: (result: T) => unknown;
  onClose: () => void;
  danger?: boolean;
  /** A number is its width in pixels. */
  wide?: boolean | number;
  /** While it is known that the action would be refused. */
  disabled?: boolean;
  /** On the button that closes it. */
  refusal?: string;
  children: ReactNode;
};

/** Open for as long as it is mounted. */
export function FormDialog<T>(props: Asking<T>) {
  const { title, verb, action, after, onClose, danger, wide, disabled, refusal, children } = props;
  const change = useChange(action, (result) => {
    onClose();
    return after?.(result);
  });
  const [opener] = useState(() => document.activeElement); // before the dialog takes the focus
  useEffect(() => () => void setTimeout(() => opener instanceof HTMLElement && opener.focus()), [opener]);
  return (
    <Modal
      opened
      onClose={onClose}
      title={title}
      size={typeof wide === "number" ? wide : wide ? "lg" : "md"}
      closeOnClickOutside={false}
      closeOnEscape={!change.isPending}
    >
      <form
        onSubmit={(event) => {
          event.preventDefault();
          event.stopPropagation();
          change.mutate();
        }}
      >
        <Stack>
          {children}
          <Problem error={change.error} />
          <Group justify="end" gap="xs">
            <Button variant="default" onClick={onClose} data-autofocus={danger || undefined}>
              {refusal ?? (danger ? "Keep it" : "Cancel")}
            </Button>
            <Button type="submit" color={danger ? "red" : undefined} loading={change.isPending} disabled={disabled}>
              {verb}
            </Button>
          </Group>
        </Stack>
      </form>
    </Modal>
  );
}

/** A button, and the dialog that it opens. */
export function Opens(props: {
  label: string;
  icon?: ReactNode;
  variant?: "default" | "filled";
  size?: "xs";
  children: (close: () => void) => ReactNode;
}) {
  const [opened, { open, close }] = useDisclosure();
  return (
    <>
      <Button variant={props.variant} size={props.size} leftSection={props.icon} onClick={open}>
        {props.label}
      </Button>
      {opened && props.children(close)}
    </>
  );
}

export function IconButton({ label, onClick, children }: { label: string; onClick: () => void; children: ReactNode }) {
  return (
    <Tooltip label={label} openDelay={400}>
      <ActionIcon variant="subtle" color="gray" aria-label={label} onClick={onClick}>
        {children}
      </ActionIcon>
    </Tooltip>
  );
}

type Deleting = {
  what: string;
  consequence: ReactNode;
  remove: () => Promise<unknown>;
  /** Leaves a page that shows what was deleted, before that page can ask for it again. */
  leave?: () => unknown;
  verb?: string;
  labelled?: boolean;
};

export function DeleteButton({ what, consequence, remove, leave, verb = "Delete", labelled }: Deleting) {
  const [opened, { open, close }] = useDisclosure();
  return (
    <>
      {labelled ? (
        <Button variant="default" c="var(--mantine-color-error)" onClick={open}>
          {verb}
        </Button>
      ) : (
        <IconButton label={`${verb} ${what}`} onClick={open}>
          <IconTrash size={16} />
        </IconButton>
      )}
      {opened && (
        <FormDialog title={`${verb} ${what}?`} verb={verb} danger onClose={close} action={() => remove().then(leave)}>
          <Text size="sm" component="div">
            {consequence}
          </Text>
        </FormDialog>
      )}
    </>
  );
}

/** For `navigate`, once what a page holds is saved or deleted. */
export const SETTLED = { replace: true, state: "settled", flushSync: true };

/** Asks before a page with unsaved changes is left. */
export function Unsaved({
  when,
  what = "Your changes on this page are not saved yet.",
}: {
  when: boolean;
  what?: string;
}) {
  const blocker = useBlocker(
    ({ currentLocation: from, nextLocation: to, historyAction }) =>
      when && from.pathname !== to.pathname && !(to.state === SETTLED.state && String(historyAction) === "REPLACE"),
  );
  useEffect(() => {
    if (!when) return;
    const warn = (event: Event) => event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [when]);
  return (
    <Modal opened={blocker.state === "blocked"} onClose={() => blocker.reset?.()} title="Leave this page?">
      <Text size="sm">{what}</Text>
      <Group justify="end" gap="xs" mt="md">
        <Button variant="default" onClick={() => blocker.reset?.()} data-autofocus>
          Stay
        </Button>
        <Button color="red" onClick={() => blocker.proceed?.()}>
          Leave
        </Button>
      </Group>
    </Modal>
  );
}
