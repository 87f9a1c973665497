/** A published page's address, the code that embeds it, and what it shows. */
import { Button, CopyButton, Group, Modal, Stack, Text, TextInput } from "@mantine/core";
import { IconExternalLink } from "@tabler/icons-react";
import type { Schemas } from "../api/client";
import { VisibleList } from "./VisibleList";

type Props = { page: Schemas["PublicationView"]; isNew?: boolean; onClose: () => void };

function frameCode(address: string, title: string): string {
  const quoted = title.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<iframe src="${address}" title="${quoted}" width="100%" height="720" style="border: 0"></iframe>`;
}

export function AddressDialog({ page, isNew, onClose }: Props) {
  const address = location.origin + page.link!;
  return (
    <Modal opened onClose={onClose} title={isNew ? "The page is published" : page.title} size="lg">
      <Stack>
        <Copyable label="Address" value={address} />
        <Copyable label="Code for another web page" value={frameCode(address, page.title)} />
        {isNew ? (
          <Text size="sm" c="dimmed">
            Anyone who has the address can open the page. You can find it again, and withdraw it, in the project's
            settings.
          </Text>
        ) : (
          <VisibleList title="Anyone who has the address sees" parts={page.visible} />
        )}
        <Group justify="end" gap="xs">
          <Button variant="default" onClick={onClose}>
            Done
          </Button>
          <Button component="a" href={address} target="_blank" rightSection={<IconExternalLink size={16} />}>
            Open the page
          </Button>
        </Group>
      </Stack>
    </Modal>
  );
}

function Copyable({ label, value }: { label: string; value: string }) {
  return (
    <Group gap="xs" wrap="nowrap" align="end">
      <TextInput label={label} flex={1} readOnly value={value} onFocus={({ target }) => target.select()} />
      {isSecureContext && (
        <CopyButton value={value}>
          {({ copied, copy }) => (
            <Button variant="default" w={88} onClick={copy}>
              {copied ? "Copied" : "Copy"}
            </Button>
          )}
        </CopyButton>
      )}
    </Group>
  );
}
