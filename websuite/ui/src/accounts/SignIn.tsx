/** The ways in: a password, the server's own link, and a link that resets a password. */
import { Button, Card, Center, Group, PasswordInput, Stack, Text, TextInput, Title } from "@mantine/core";
import { useDocumentTitle, useInputState } from "@mantine/hooks";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useLocation, useNavigate } from "react-router";
import { http, queries } from "../api/client";
import logo from "../shell/logo.svg";
import { Problem } from "../shell/states";
import { NewPassword } from "./NewPassword";

/** Sign in with the secret in the address, if there is one, and take it out of the history. */
export async function followSignInLink(): Promise<Error | null> {
  const link = new URLSearchParams(location.hash.slice(1)).get("sign-in");
  if (!link) return null;
  history.replaceState(null, "", location.pathname + location.search);
  return http.POST("/api/v1/session", { body: { link } }).then(
    () => null,
    (error: Error) => error,
  );
}

type Entrance = {
  title: string;
  verb: string;
  enter: () => Promise<unknown>;
  problem?: Error | null;
  hint?: ReactNode;
  children: ReactNode;
};

export function Door({ title, verb, enter, problem, hint, children }: Entrance) {
  useDocumentTitle(title);
  const entry = useMutation({ mutationFn: enter, onSuccess: () => queries.resetQueries() });
  return (
    <Center component="main" mih="100vh" p="md">
      <Card w={400} p="xl">
        <form
          onSubmit={(event) => {
            event.preventDefault();
            entry.mutate();
          }}
        >
          <Stack>
            <Group gap="sm" wrap="nowrap">
              <img src={logo} alt="" width={32} height={32} />
              <Title>{title}</Title>
            </Group>
            <Problem error={entry.error ?? problem} />
            {children}
            <Button type="submit" loading={entry.isPending}>
              {verb}
            </Button>
            {hint && (
              <Text size="sm" c="dimmed">
                {hint}
              </Text>
            )}
          </Stack>
        </form>
      </Card>
    </Center>
  );
}

export function SignIn({ linkProblem }: { linkProblem: Error | null }) {
  const [name, setName] = useInputState("");
  const [password, setPassword] = useInputState("");
  return (
    <Door
      title="Sign in to MARS"
      verb="Sign in"
      problem={linkProblem}
      enter={() => http.POST("/api/v1/session", { body: { name, password } })}
      hint="No password? Open the link that MARS printed when it started, or ask an admin for one."
    >
      <TextInput label="Name" required autoFocus autoComplete="username" value={name} onChange={setName} />
      <PasswordInput
        label="Password"
        required
        autoComplete="current-password"
        value={password}
        onChange={setPassword}
      />
    </Door>
  );
}

export function useSecret(name: string): string {
  return new URLSearchParams(useLocation().hash.slice(1)).get(name) ?? "";
}

export function Reset() {
  const secret = useSecret("reset");
  const navigate = useNavigate();
  const [password, setPassword] = useInputState("");
  const enter = async () => {
    await http.POST("/api/v1/password-reset", { body: { secret, password } });
    await navigate("/", { replace: true, flushSync: true });
  };
  return (
    <Door title="Set a new password" verb="Set it and sign in" enter={enter}>
      <NewPassword value={password} onChange={setPassword} />
    </Door>
  );
}
