import { Badge, Container, Group, Text } from "@mantine/core";
import { type ReactNode, Suspense } from "react";
import { Outlet, useParams } from "react-router";
import { useRole } from "../accounts/user";
import { AddYourself } from "../admin/AddYourself";
import { api, inProject } from "../api/client";
import { Main, WIDTH } from "../shell/Main";
import { LinkTabs } from "../shell/layout";
import { Loaded, Waiting } from "../shell/states";
import { ProjectContext, useOpening } from "./project";

const TABS = {
  models: "Models",
  data: "Data",
  scenarios: "Scenarios",
  deimos: "DEIMOS",
  shuttle: "SHUTTLE",
  plans: "Plans and runs",
  experiments: "Experiments",
  studies: "Studies",
  settings: "Settings",
};

/** The project's name and steps, above any page that belongs to it. */
export function ProjectFrame({ id, children }: { id: string; children: ReactNode }) {
  const query = api.useQuery("get", "/api/v1/projects/{project_id}", inProject(id));
  const opened = useOpening();
  const admin = useRole("admin");
  if (!query.data) return <Main>{<Loaded query={query}>{() => null}</Loaded>}</Main>;
  const project = opened(query.data);
  const { home } = project;
  const tabs = Object.entries(TABS).map(([path, label]) => ({ to: `${home}/${path}`, label }));
  return (
    <ProjectContext value={project}>
      <section className="bar" aria-label="Project">
        <Container size={WIDTH}>
          <Group gap="0 24px">
            <Group gap="xs" wrap="nowrap" miw={0} py={8}>
              <Text fw={600} size="sm" truncate maw={380}>
                {project.name}
              </Text>
              {!project.canEdit && <Badge>View only</Badge>}
              {admin && !project.canEdit && <AddYourself projectId={id} label="Take a higher right" />}
            </Group>
            <LinkTabs label="Steps" tabs={[{ to: home, label: "Overview", end: true }, ...tabs]} />
          </Group>
        </Container>
      </section>
      <Main>
        <Suspense fallback={<Waiting />}>{children}</Suspense>
      </Main>
    </ProjectContext>
  );
}

export function InProject() {
  const id = useParams().project!;
  return (
    <ProjectFrame key={id} id={id}>
      <Outlet />
    </ProjectFrame>
  );
}
