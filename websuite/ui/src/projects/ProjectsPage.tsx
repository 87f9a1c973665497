import { Card, SimpleGrid, Stack, Text, Title } from "@mantine/core";
import { Link } from "react-router";
import { api } from "../api/client";
import { Loaded } from "../shell/states";

export default function ProjectsPage() {
  const projects = api.useQuery("get", "/api/v1/projects");
  return (
    <Stack>
      <Title>Projects</Title>
      <Loaded query={projects}>
        {({ items }) => (
          <SimpleGrid cols={{ base: 1, sm: 2, lg: 3 }}>
            {items.length === 0 && <Text>There is no project yet. `mars demo` loads the examples.</Text>}
            {items.map((project) => (
              <Card key={project.id} component={Link} to={`/projects/${project.id}`}>
                <Title order={2}>{project.name}</Title>
                <Text size="sm">{project.description}</Text>
              </Card>
            ))}
          </SimpleGrid>
        )}
      </Loaded>
    </Stack>
  );
}
