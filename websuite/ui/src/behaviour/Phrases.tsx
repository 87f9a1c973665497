/** All that scripts can say to a model. */
import { Stack, Text } from "@mantine/core";
import type { Schemas } from "../api/client";
import { Section } from "../shell/layout";

export function Phrases({ phrases }: { phrases: Schemas["Phrase"][] }) {
  return (
    <Stack gap="sm">
      {[...new Set(phrases.map(({ group }) => group))].map((title) => (
        <Section key={title} title={title}>
          {phrases
            .filter(({ group }) => group === title)
            .map(({ name, keywords, help }, number) => (
              <div key={number}>
                <Text size="sm">
                  <Text span inherit ff="monospace" fw={600}>
                    {name}
                  </Text>{" "}
                  {help}
                </Text>
                <Text size="xs" c="dimmed">
                  {Object.entries(keywords)
                    .map(([keyword, takes]) => (takes ? `${keyword} (${takes})` : keyword))
                    .join(" · ")}
                </Text>
              </div>
            ))}
        </Section>
      ))}
    </Stack>
  );
}
