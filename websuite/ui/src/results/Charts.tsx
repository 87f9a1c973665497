import { Card, SimpleGrid, Text } from "@mantine/core";
import { api, type Schemas } from "../api/client";
import { Loaded } from "../shell/states";
import { useLive } from "./live";
import { Plot } from "./Plot";

export function Charts({ run }: { run: Schemas["RunView"] }) {
  const charts = useLive(
    run,
    api.queryOptions("get", "/api/v1/runs/{id}/charts", { params: { path: { id: run.id } } }),
  );
  return (
    <Loaded query={charts}>
      {(all) => (
        <SimpleGrid cols={{ base: 1, sm: 2 }}>
          {all.map((chart) => (
            <Card key={chart.name} p="sm">
              <Text size="sm" fw={600}>
                {chart.title}
              </Text>
              <Plot figure={chart.figure} label={chart.title} />
            </Card>
          ))}
        </SimpleGrid>
      )}
    </Loaded>
  );
}
