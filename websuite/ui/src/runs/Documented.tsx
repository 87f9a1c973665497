/** What a run's report says besides its charts, for reading in the app. */
import { Button } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { api, byId } from "../api/client";
import { Section } from "../shell/layout";
import { Loaded } from "../shell/states";
import { ChapterBody } from "./Chapters";

/** The page has the other chapters' facts already. */
const SHOWN = ["Parameters", "Datasets", "How to repeat it", "How to cite it"];

export function Documented({ runId }: { runId: string }) {
  const [isOpen, { toggle }] = useDisclosure();
  const actions = (
    <>
      <Button size="xs" variant="default" onClick={toggle} aria-expanded={isOpen}>
        {isOpen ? "Hide the draft" : "Read the draft"}
      </Button>
      <Button size="xs" variant="default" component="a" href={`/api/v1/runs/${runId}/odd.md`} download>
        As Markdown
      </Button>
    </>
  );
  return (
    <Loaded query={api.useQuery("get", "/api/v1/runs/{id}/documentation", byId(runId))}>
      {({ chapters, odd }) => (
        <>
          {chapters
            .filter(({ title }) => SHOWN.includes(title))
            .map((chapter) => (
              <Section key={chapter.title} title={chapter.title}>
                <ChapterBody chapter={chapter} />
              </Section>
            ))}
          {odd && (
            <Section
              title="ODD description"
              lead="A draft from the model's declarations and docstrings. What only its author can write is marked."
              actions={actions}
            >
              {isOpen && <ChapterBody chapter={odd} />}
            </Section>
          )}
        </>
      )}
    </Loaded>
  );
}
