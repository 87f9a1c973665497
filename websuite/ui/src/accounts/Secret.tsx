import { Alert, Button, CopyButton, Group, Text, TextInput } from "@mantine/core";

/** A token or link that the server shows only once. */
export function Secret({ label, value, children }: { label: string; value: string | undefined; children: string }) {
  if (!value) return null;
  return (
    <Alert color="green" title={label} role="status">
      <Text size="sm" mb="xs">
        {children} Copy it now: it is not shown again.
      </Text>
      <Group gap="xs" wrap="nowrap">
        <TextInput aria-label={label} flex={1} readOnly value={value} onFocus={(event) => event.target.select()} />
        {isSecureContext && (
          <CopyButton value={value}>
            {({ copied, copy }) => (
              <Button variant="default" onClick={copy}>
                {copied ? "Copied" : "Copy"}
              </Button>
            )}
          </CopyButton>
        )}
      </Group>
    </Alert>
  );
}
