import { Badge, Card, Group, SimpleGrid, Text, Title } from "@mantine/core";
import { IconPlus, IconUpload } from "@tabler/icons-react";
import { Link } from "react-router";
import { RIGHTS } from "../accounts/user";
import { api, type Schemas } from "../api/client";
import { Opens } from "../shell/dialogs";
import { day } from "../shell/format";
import { Page } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Empty, Loaded } from "../shell/states";
import { ImportDialog } from "./copies";
import { Gallery } from "./Gallery";
import { ProjectDialog } from "./ProjectDialog";

const MOST_EXAMPLE_CARDS = 6; // `mars demo` copies all examples, which would bury a user's own projects

export default function ProjectsPage() {
  const all = api.useQuery(
    "get",
    "/api/v1/projects",
    { params: { query: { limit: 1000 } } },
    { refetchInterval: 5000 },
  );
  const { offset, limit } = usePaging();
  return (
    <Page
      title="Projects"
      lead="A project holds the models, data, scenarios and runs of one study. Only its members see it."
      actions={
        <>
          <Opens label="Import a project" variant="default" icon={<IconUpload size={16} />}>
            {(close) => <ImportDialog onClose={close} />}
          </Opens>
          <Opens label="New project" icon={<IconPlus size={16} />}>
            {(close) => <ProjectDialog onClose={close} />}
          </Opens>
        </>
      }
    >
      <Loaded query={all}>
        {({ items }) => {
          const examples = items.filter(({ example }) => example);
          const folded = examples.length > MOST_EXAMPLE_CARDS ? examples : [];
          const listed = items.filter((project) => !folded.includes(project));
          return (
            <>
              {!items.length && (
                <Empty title="No project yet">
                  Start with an example below, create a project, or ask a colleague to add you to theirs.
                </Empty>
              )}
              <Cards projects={listed.slice(offset, offset + limit)} />
              <Pager total={listed.length} />
              {folded.length > 0 && (
                <details>
                  <summary>Your {folded.length} copies of examples</summary>
                  <Cards projects={folded} />
                </details>
              )}
            </>
          );
        }}
      </Loaded>
      <Gallery />
    </Page>
  );
}

function Cards({ projects }: { projects: Schemas["ProjectView"][] }) {
  return (
    <SimpleGrid cols={{ base: 1, xs: 2, md: 3 }}>
      {projects.map((project) => (
        <Card key={project.id} className="choice" component={Link} to={`/projects/${project.id}`}>
          <Title order={2} lineClamp={2}>
            {project.name}
          </Title>
          <Text size="sm" c="dimmed" lineClamp={3} mt={4} mb="md">
            {project.description}
          </Text>
          <Group justify="space-between" mt="auto">
            <Badge>{RIGHTS[project.right]}</Badge>
            <Text size="xs" c="dimmed">
              Since {day(project.created_at)}
            </Text>
          </Group>
        </Card>
      ))}
    </SimpleGrid>
  );
}
