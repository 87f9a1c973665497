import { Button, Card, Center, PasswordInput, Stack, Text, TextInput, Title } from "@mantine/core";
import { useState } from "react";
import { api, http, queries } from "../api/client";
import { Problem } from "./states";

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

export function SignIn({ linkProblem }: { linkProblem: Error | null }) {
  const [name, setName] = useState("");
  const [password, setPassword] = useState("");
  const signIn = api.useMutation("post", "/api/v1/session", { onSuccess: () => queries.resetQueries() });
  return (
    <Center component="main" h="100vh">
      <Card w={380} p="xl">
        <form
          onSubmit={(event) => {
            event.preventDefault();
            signIn.mutate({ body: { name, password } });
          }}
        >
          <Stack>
            <Title>Sign in to MARS</Title>
            <Problem error={signIn.error ?? linkProblem} />
            <TextInput label="Name" required value={name} onChange={(event) => setName(event.target.value)} />
            <PasswordInput
              label="Password"
              required
              value={password}
              onChange={(event) => setPassword(event.target.value)}
            />
            <Button type="submit" loading={signIn.isPending}>
              Sign in
            </Button>
            <Text size="sm">No password yet? Open the link that MARS printed when it started.</Text>
          </Stack>
        </form>
      </Card>
    </Center>
  );
}
