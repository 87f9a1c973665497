import { Badge, Card, Group, SimpleGrid, Text, Title } from "@mantine/core";
import { IconPlus, IconUpload } from "@tabler/icons-react";
import { Link } from "react-router";
import { RIGHTS } from "../accounts/user";
import { api } from "../api/client";
import { Opens } from "../shell/dialogs";
import { day } from "../shell/format";
import { Page } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Empty, Loaded } from "../shell/states";
import { ImportDialog } from "./copies";
import { Gallery } from "./Gallery";
import { ProjectDialog } from "./ProjectDialog";

export default function ProjectsPage() {
  const projects = api.useQuery(
    "get",
    "/api/v1/projects",
    { params: { query: usePaging() } },
    { refetchInterval: 5000 },
  );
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
      <Loaded query={projects}>
        {({ items, total }) => (
          <>
            {!total && (
              <Empty title="No project yet">
                Start with an example below, create a project, or ask a colleague to add you to theirs.
              </Empty>
            )}
            <SimpleGrid cols={{ base: 1, xs: 2, md: 3 }}>
              {items.map((project) => (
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
            <Pager total={total} />
          </>
        )}
      </Loaded>
      <Gallery />
    </Page>
  );
}
