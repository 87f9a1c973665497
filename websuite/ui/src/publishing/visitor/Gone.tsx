import { Center, Stack, Text, Title } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import logo from "../../shell/logo.svg";

/** In place of a page that is withdrawn or offline, or that never was. */
export function Gone({ message }: { message: string }) {
  useDocumentTitle("Not available · MARS");
  return (
    <Center component="main" mih="100vh" p="lg">
      <Stack align="center" gap="xs" ta="center" maw={420}>
        <img src={logo} alt="" width={40} height={40} />
        <Title>{message.replace(/\.$/, "")}</Title>
        <Text c="dimmed">Thank you for your interest. Whoever gave you the address may have a newer one.</Text>
      </Stack>
    </Center>
  );
}
