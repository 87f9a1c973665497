import { Anchor, AppShell, Button, Container, Group, Text } from "@mantine/core";
import { lazy, Suspense } from "react";
import { Link, Route, Routes } from "react-router";
import { api, ApiError, queries } from "../api/client";
import { ProjectPage } from "../projects/ProjectPage";
import { ProjectsPage } from "../projects/ProjectsPage";
import logo from "./logo.svg";
import { SignIn } from "./SignIn";
import { Loaded, Problem, Waiting } from "./states";

const RunPage = lazy(() => import("../runs/RunPage"));

export function App({ linkProblem }: { linkProblem: Error | null }) {
  const me = api.useQuery("get", "/api/v1/me");
  const signOut = api.useMutation("delete", "/api/v1/session", { onSuccess: () => queries.resetQueries() });
  if (me.error instanceof ApiError && me.error.status === 401) return <SignIn linkProblem={linkProblem} />;
  return (
    <AppShell header={{ height: 52 }} padding="md">
      <AppShell.Header>
        <Group h="100%" px="md" justify="space-between">
          <Anchor component={Link} to="/" c="inherit" underline="never">
            <Group gap="xs">
              <img src={logo} alt="" width={26} height={26} />
              <Text fw={700}>MARS</Text>
            </Group>
          </Anchor>
          <Group gap="xs">
            <Text size="sm">{me.data?.name}</Text>
            <Button variant="subtle" size="compact-sm" onClick={() => signOut.mutate({})}>
              Sign out
            </Button>
          </Group>
        </Group>
      </AppShell.Header>
      <AppShell.Main>
        <Container size={1500}>
          <Loaded query={me}>
            {() => (
              <Suspense fallback={<Waiting />}>
                <Routes>
                  <Route path="/" element={<ProjectsPage />} />
                  <Route path="/projects/:id" element={<ProjectPage />} />
                  <Route path="/runs/:id" element={<RunPage />} />
                  <Route path="*" element={<Problem error={{ message: "There is no page at this address." }} />} />
                </Routes>
              </Suspense>
            )}
          </Loaded>
        </Container>
      </AppShell.Main>
    </AppShell>
  );
}
