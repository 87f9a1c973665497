/** The steps from a model to results, how far each is, and what to do next. */
import { Button, Card, Grid, Group, Stack, Text, ThemeIcon } from "@mantine/core";
import { IconArrowRight, IconCheck } from "@tabler/icons-react";
import { Link } from "react-router";
import { RunName, useRuns } from "../runs/RunList";
import { StateBadge } from "../runs/StateBadge";
import { useSavedChecks } from "../shuttle/check";
import { Page, Section, To } from "../shell/layout";
import { Loaded, together } from "../shell/states";
import { CopyAndExport } from "./copies";
import { useAll, useModels, useProject } from "./project";
import { type Step, stepsOf } from "./steps";

export default function ProjectPage() {
  const project = useProject();
  const simconfigs = useAll("simconfigs");
  const checks = useSavedChecks(simconfigs.data ?? []);
  const holdings = together({
    models: useModels(),
    datasets: useAll("datasets"),
    scenarios: useAll("scenarios"),
    simconfigs,
    plans: useAll("plans"),
    runs: useRuns({ limit: 6 }),
  });
  return (
    <Page
      title={project.name}
      lead={project.description && <span style={{ whiteSpace: "pre-line" }}>{project.description}</span>}
      actions={<CopyAndExport />}
    >
      <Loaded query={holdings}>
        {(held) => {
          const steps = stepsOf(held, checks);
          const next = steps.find((step) => !step.done);
          return (
            <Grid>
              <Grid.Col span={{ base: 12, md: 7 }}>
                <Card p={0} component="ol" m={0} aria-label="Steps of the workflow">
                  {steps.map((step, index) => (
                    <StepRow key={step.title} step={step} number={index + 1} next={step === next} />
                  ))}
                </Card>
              </Grid.Col>
              <Grid.Col span={{ base: 12, md: 5 }}>
                <Section title="Latest runs">
                  {held.runs.items.map((run) => (
                    <Group key={run.id} justify="space-between" wrap="nowrap" fz="sm">
                      <RunName run={run} />
                      <StateBadge state={run.state} />
                    </Group>
                  ))}
                  {!held.runs.total && (
                    <Text size="sm" c="dimmed">
                      None yet. Runs and their results appear here once the steps are done.
                    </Text>
                  )}
                </Section>
              </Grid.Col>
            </Grid>
          );
        }}
      </Loaded>
    </Page>
  );
}

function StepRow({ step, number, next }: { step: Step; number: number; next: boolean }) {
  const { home, canEdit } = useProject();
  const to = `${home}/${step.path}`;
  return (
    <Group component="li" className="step" p="md" wrap="nowrap" aria-current={next ? "step" : undefined}>
      <ThemeIcon
        radius="xl"
        size={30}
        variant={next ? "filled" : step.done ? "light" : "default"}
        color={step.done ? "green" : undefined}
        fz="sm"
        fw={600}
      >
        {step.done ? <IconCheck size={18} role="img" aria-label="Done" /> : number}
      </ThemeIcon>
      <Stack gap={0} flex={1} miw={0}>
        <div>
          <To to={to}>{step.title}</To>
        </div>
        <Text size="sm" c={next ? undefined : "dimmed"} lineClamp={3}>
          {step.standing}
        </Text>
      </Stack>
      {next && canEdit && (
        <Button component={Link} to={to} flex="none" rightSection={<IconArrowRight size={16} />}>
          {step.verb}
        </Button>
      )}
    </Group>
  );
}
