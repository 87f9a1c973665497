/** The editor of a SimConfig's scripts, which checks them as they are typed. */
import { Button, Card, FileButton, Grid, Group, Stack, Tabs, Text, TextInput, UnstyledButton } from "@mantine/core";
import { useDebouncedValue, useHotkeys } from "@mantine/hooks";
import { IconX } from "@tabler/icons-react";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { useParams } from "react-router";
import { api, byId, inProject, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { HistoryButton } from "../saving/History";
import { FormDialog, IconButton, Opens, Unsaved } from "../shell/dialogs";
import { counted } from "../shell/format";
import { Page, Section, To } from "../shell/layout";
import { Empty, Loaded, Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { placeOf } from "../shell/wording";
import { comparable, useSimConfig } from "../shuttle/saving";
import { Phrases } from "./Phrases";
import { type Place, ScriptCode } from "./ScriptCode";
import { type Behaviour, SettingsPane } from "./SettingsPane";
import { kindOf, StateDiagram } from "./StateDiagram";

const FIRST = `; A meta-scenario controls the run. "Words" lists what this model lets scripts say.
(defmetascenario NAME ()
  (going
    ((?observeEnvironment :name 'tick :above 99)
     (!stopSimulation)
     (go stopped)))
  (stopped))
`;

const NO_SCRIPTS: Behaviour = {};

export default function ScriptsPage() {
  const query = api.useQuery("get", "/api/v1/simconfigs/{id}", byId(useParams().id!));
  return <Loaded query={query}>{(saved) => <Editor saved={saved} />}</Loaded>;
}

function Editor({ saved }: { saved: Schemas["SimConfigView"] }) {
  const project = useProject();
  const { config, setConfig, changed, arrivals, saving, save } = useSimConfig(saved, "The scripts are");
  const { name, model_id } = config;
  const behaviour = config.mapping.behaviour ?? NO_SCRIPTS;
  const changeBehaviour = (change: (now: Behaviour) => Behaviour) =>
    setConfig((now) => ({ ...now, mapping: { ...now.mapping, behaviour: change(now.mapping.behaviour ?? {}) } }));
  const setBehaviour = (next: Behaviour) => changeBehaviour(() => next);
  const [chosen, choose] = useState<{ script?: string | null; place?: Place }>({});
  const [side, setSide] = useState<string | null>("states");
  const [settled] = useDebouncedValue(behaviour, 250);
  const check = api.useQuery(
    "post",
    "/api/v1/projects/{project_id}/scripts/check",
    { ...inProject(project.id), body: { model_id, behaviour: settled } },
    { placeholderData: keepPreviousData },
  );
  useHotkeys([["mod+S", () => changed && save()]], [], true);

  const scripts = behaviour.scripts ?? [];
  const script = scripts.find((each) => each.name === chosen.script) ?? scripts[0];
  const put = (name: string, text: string) => {
    changeBehaviour(({ scripts = [], ...rest }) => {
      const edited = scripts.map((each) => (each.name === name ? { name, text } : each));
      return { ...rest, scripts: scripts.some((each) => each.name === name) ? edited : [...scripts, { name, text }] };
    });
    if (name !== script?.name) choose({ script: name });
  };
  const review = check.data;
  const charts = review?.charts.filter((chart) => chart.script === script?.name) ?? [];
  const adding = project.canEdit && (
    <>
      <FileButton accept=".q" multiple onChange={(files) => files.forEach((file) => void load(file, put))}>
        {(props) => (
          <Button variant="default" {...props}>
            Open files
          </Button>
        )}
      </FileButton>
      <Opens label="New script" variant={script ? "default" : "filled"}>
        {(close) => <NewDialog taken={scripts.map((each) => each.name)} onAdd={put} onClose={close} />}
      </Opens>
    </>
  );
  return (
    <Page
      title={`Scripts of ${name}`}
      badge={
        <div aria-live="polite">
          {review && script && (
            <Verdict level={settled !== behaviour || check.isFetching ? "note" : review.ok ? "good" : "error"}>
              {settled !== behaviour || check.isFetching
                ? "Checking…"
                : review.ok
                  ? "In order"
                  : counted(review.problems.length, "mistake")}
            </Verdict>
          )}
        </div>
      }
      lead={
        <>
          Scenarios say what agents do, and meta-scenarios how the run unfolds. They are part of{" "}
          <To to={`${project.home}/shuttle/${saved.id}`}>the SimConfig</To>, and need no new version of the model.
        </>
      }
      actions={
        <>
          {script && adding}
          <HistoryButton kind="simconfigs" id={saved.id} formOf={comparable} isUnsaved={changed} />
          {project.canEdit && (
            <Button disabled={!changed} loading={saving.isPending} onClick={save}>
              Save
            </Button>
          )}
        </>
      }
    >
      <Problem error={saving.error ?? check.error} />
      <Grid>
        <Grid.Col span={{ base: 12, md: 7 }}>
          <Stack gap="xs">
            {script ? (
              <Card p={0}>
                <Group justify="space-between" wrap="nowrap" pr={4} className="ruled">
                  <Group gap={0} p={4} role="group" aria-label="Scripts">
                    {scripts.map(({ name }) => (
                      <Button
                        key={name}
                        size="xs"
                        variant={name === script.name ? "light" : "subtle"}
                        color="gray"
                        aria-pressed={name === script.name}
                        onClick={() => choose({ script: name })}
                      >
                        {name}
                      </Button>
                    ))}
                  </Group>
                  {project.canEdit && (
                    <IconButton
                      label={`Remove ${script.name}`}
                      onClick={() => setBehaviour({ ...behaviour, scripts: scripts.filter((each) => each !== script) })}
                    >
                      <IconX size={16} />
                    </IconButton>
                  )}
                </Group>
                <ScriptCode
                  key={script.name}
                  name={script.name}
                  text={script.text ?? ""}
                  onChange={project.canEdit ? (text) => put(script.name, text) : undefined}
                  review={review}
                  shown={chosen.place}
                />
              </Card>
            ) : (
              <Empty title="No scripts yet" action={adding}>
                Without scripts, agents follow the model’s own code, and the run goes straight to its end.
              </Empty>
            )}
            <Stack gap={4} role="group" aria-label="Mistakes">
              {review?.problems.map((problem, number) => (
                <Verdict key={number} level="error">
                  {problem.script ? (
                    <UnstyledButton fz="sm" fw={600} onClick={() => choose({ ...problem, place: { ...problem } })}>
                      {problem.script}, line {problem.line}, column {problem.column}:
                    </UnstyledButton>
                  ) : (
                    <b>{placeOf(problem.key.split("."))}:</b>
                  )}{" "}
                  {problem.message}
                </Verdict>
              ))}
            </Stack>
          </Stack>
        </Grid.Col>
        <Grid.Col span={{ base: 12, md: 5 }}>
          <Tabs value={side} onChange={setSide} keepMounted={false}>
            <Tabs.List mb="sm">
              <Tabs.Tab value="states">States</Tabs.Tab>
              <Tabs.Tab value="settings">Who runs what</Tabs.Tab>
              <Tabs.Tab value="words">Words</Tabs.Tab>
            </Tabs.List>
            <Tabs.Panel value="states">
              <Stack gap="sm">
                {charts.map((chart) => (
                  <Section key={chart.name} title={chart.name} lead={kindOf(chart)}>
                    <StateDiagram chart={chart} onLine={(line) => choose({ script: chart.script, place: { line } })} />
                  </Section>
                ))}
                {!charts.length && (
                  <Text size="sm" c="dimmed">
                    A script’s states are drawn here once its brackets balance.
                  </Text>
                )}
              </Stack>
            </Tabs.Panel>
            <Tabs.Panel value="settings">
              <SettingsPane
                key={arrivals}
                behaviour={behaviour}
                charts={review?.charts ?? []}
                onChange={setBehaviour}
              />
            </Tabs.Panel>
            <Tabs.Panel value="words">
              <Phrases phrases={review?.phrases ?? []} />
            </Tabs.Panel>
          </Tabs>
        </Grid.Col>
      </Grid>
      <Unsaved when={changed} />
    </Page>
  );
}

/** UTF-8, UTF-16 by its mark, or else the Windows encoding in which an editor may have saved it. */
async function load(file: File, put: (name: string, text: string) => void) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(bytes);
  put(file.name, text.includes("\ufffd") ? new TextDecoder("windows-1252").decode(bytes) : text);
}

function NewDialog(props: { taken: string[]; onAdd: (name: string, text: string) => void; onClose: () => void }) {
  const [typed, setTyped] = useState("");
  const stem = typed.replace(/\.q$/, "");
  const add = () =>
    props.taken.includes(`${stem}.q`)
      ? Promise.reject(new Error("There is a script of this name. Choose another."))
      : Promise.resolve(props.onAdd(`${stem}.q`, FIRST.replace("NAME", stem)));
  return (
    <FormDialog title="New script" verb="Add" action={add} onClose={props.onClose}>
      <TextInput
        label="Name"
        description="Letters, digits and hyphens, as in drought"
        required
        pattern="\p{L}[\p{L}\p{N}_\-]{0,60}(\.q)?"
        data-autofocus
        value={typed}
        onChange={(event) => setTyped(event.target.value)}
      />
    </FormDialog>
  );
}
