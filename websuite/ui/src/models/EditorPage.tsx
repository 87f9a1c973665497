import { Badge, Button, Card, Grid, Group, Select, Stack, Text, TextInput } from "@mantine/core";
import { IconFilePlus } from "@tabler/icons-react";
import { lazy, Suspense, useState } from "react";
import { useParams } from "react-router";
import { api, byId, type Schemas } from "../api/client";
import { Levels } from "../automata/Levels";
import { Phases } from "../automata/Phases";
import { isOnlyAutomaton, useTranslation } from "../automata/translation";
import { useModels, useProject, versionName } from "../projects/project";
import { useAddress } from "../shell/address";
import { DeleteButton, FormDialog, Opens } from "../shell/dialogs";
import { Page } from "../shell/layout";
import { Loaded, Missing, Problem, together, Waiting } from "../shell/states";
import { Code } from "./Code";
import { type Files, same, useDraft } from "./draft";
import { SaveDialog } from "./SaveDialog";
import { TrialPanel, useTrial } from "./TrialPanel";

type Model = Schemas["ModelView"];
type Playing = { round: number; form: Schemas["PlayForm"]; files: Files };

const EditorPlay = lazy(() => import("./EditorPlay"));

export default function EditorPage() {
  const id = useParams().id!;
  return id === "new" ? <FromExample /> : <FromVersion id={id} />;
}

function FromExample() {
  const [example] = useAddress("example");
  const [blank] = useAddress("blank");
  return (
    <Loaded query={api.useQuery("get", blank ? "/api/v1/blank-models" : "/api/v1/example-models")}>
      {(offered) => {
        const found = offered.find(({ name }) => name === (blank || example));
        if (!found) return <Missing message="There is no such example." />;
        const title = blank ? found.title : `${found.title} example`;
        return <Editor key={found.name} name={found.name} title={title} saved={found.files} />;
      }}
    </Loaded>
  );
}

function FromVersion({ id }: { id: string }) {
  const files = api.useQuery("get", "/api/v1/models/{id}/source", byId(id), { staleTime: "static" });
  return (
    <Loaded query={together({ files, models: useModels() })}>
      {({ files, models }) => {
        const version = models.find((model) => model.id === id);
        if (!version) return <Missing message="This project has no such model." />;
        return <Editor name={version.name} title={versionName(version)} saved={files} version={version} />;
      }}
    </Loaded>
  );
}

function Editor({ name, title, saved, version }: { name: string; title: string; saved: Files; version?: Model }) {
  const project = useProject();
  const { files, setFiles, discard, changed } = useDraft(`${project.id} ${version?.id ?? name}`, saved);
  const [known] = useState((useModels().data ?? []).map(({ id }) => id));
  const draft = { files, base_id: version?.id };
  const trial = useTrial(draft);
  const [chosen, choose] = useAddress("file");
  const [compared, compare] = useAddress("compare");
  const [shown, show] = useState<Schemas["Mark"]>();
  const versions = (useModels().data ?? []).filter((model) => version && model.name === name).toReversed();
  const other = api.useQuery("get", "/api/v1/models/{id}/source", byId(compared), {
    enabled: !!compared,
    staleTime: "static",
  });

  const paths = [...new Set([...files, ...(other.data ?? [])].map((file) => file.path))];
  const path = paths.find((each) => each === chosen) ?? paths.find((each) => /^model\.\w+$/.test(each)) ?? paths[0]!;
  const file = files.find((each) => each.path === path);
  const counterpart = files.length === 1 && other.data?.length === 1 ? other.data[0] : undefined;
  const before = (at: string) => (counterpart ?? other.data?.find((each) => each.path === at))?.text;
  const differs = (at: string) => !!other.data && before(at) !== files.find((each) => each.path === at)?.text;
  const verdict = trial.started ? trial.result : version;
  const translated = useTranslation(path, file?.text);
  const canWrite = project.canCode || (project.canEdit && isOnlyAutomaton(files));
  const goTo = (mark: Schemas["Mark"]) => {
    choose(paths.find((each) => each.split("/").at(-1) === mark.file) ?? path);
    show({ ...mark });
  };
  const [playing, setPlaying] = useState<Playing>();
  const play = (simconfig_id?: string | null) => {
    const form = { simconfig_id, ...(version && !changed ? { model_id: version.id } : { draft }) };
    setPlaying({ round: (playing?.round ?? 0) + 1, form, files });
  };
  const canPlay = project.canRun && (version && !changed ? version.state === "ready" : canWrite);
  const codeSpan = playing ? 5 : translated ? 7 : 8;
  const edit = (text: string) => setFiles(files.map((each) => (each.path === path ? { path, text } : each)));

  return (
    <Page
      title={title}
      badge={(changed || !version) && <Badge>Not saved</Badge>}
      actions={
        <>
          {changed && (
            <DeleteButton
              labelled
              verb="Discard"
              what="your changes"
              consequence="The code goes back to how it was when you opened it."
              remove={() => Promise.resolve(discard())}
            />
          )}
          {version && (
            <Button variant="default" component="a" href={`/api/v1/models/${version.id}/file`} download>
              Download
            </Button>
          )}
          {(changed ? canWrite : project.canEdit && !version) && (
            <Opens label={version ? "Save as a new version" : "Save to the project"}>
              {(close) => (
                <SaveDialog
                  suggested={name}
                  files={files}
                  base={version && { version, files: saved }}
                  known={known}
                  onSaved={discard}
                  onClose={close}
                />
              )}
            </Opens>
          )}
        </>
      }
    >
      <Grid>
        <Grid.Col span={{ base: 12, md: codeSpan }}>
          <Card p={0}>
            <Group gap="xs" p="xs" className="ruled">
              <Select
                aria-label="File"
                size="xs"
                allowDeselect={false}
                value={path}
                onChange={choose}
                data={(counterpart ? [path] : paths).map((at) => ({
                  value: at,
                  label: differs(at) ? `${at} (changed)` : at,
                }))}
              />
              {project.canCode && (
                <Opens label="Add a file" variant="default" size="xs" icon={<IconFilePlus size={14} />}>
                  {(close) => <FileDialog files={files} onAdd={setFiles} onAdded={choose} onClose={close} />}
                </Opens>
              )}
              {project.canCode && file && files.length > 1 && (
                <DeleteButton
                  what={path}
                  consequence="The next version will not have this file. Earlier versions keep it."
                  remove={() => Promise.resolve(setFiles(files.filter((each) => each !== file)))}
                />
              )}
              {version && (
                <Select
                  aria-label="Compare with"
                  size="xs"
                  ml="auto"
                  w={210}
                  value={compared}
                  onChange={compare}
                  data={[
                    { value: "", label: "No comparison" },
                    ...versions.map(({ id, number }) => ({ value: id, label: `Changes from version ${number}` })),
                  ]}
                />
              )}
            </Group>
            <Problem error={other.error} />
            {other.isLoading ? (
              <Waiting />
            ) : file?.text === null ? (
              <Text size="sm" c="dimmed" p="xl">
                This file is large or not text. New versions keep it as it is.
              </Text>
            ) : (
              <Code
                key={path + compared}
                path={path}
                text={file?.text ?? ""}
                onChange={canWrite && file ? edit : undefined}
                marks={translated?.marks?.length || (translated && trial.outdated) ? translated.marks : verdict?.marks}
                shown={shown?.file === path.split("/").at(-1) ? shown : undefined}
                original={other.data && (before(path) ?? "")}
              />
            )}
          </Card>
          <Text size="xs" c="dimmed" mt={6}>
            {other.data && !paths.some(differs) && "The two are the same. "}
            {canWrite && "Ctrl+Enter checks. Tab indents; press Escape and then Tab to leave the editor."}
            {project.canEdit &&
              !canWrite &&
              "You can use this model as it is, and set its parameters in SHUTTLE. Changing its code needs the role of model developer."}
          </Text>
          {translated && (
            <Stack mt="md">
              <Levels translated={translated} />
            </Stack>
          )}
        </Grid.Col>
        <Grid.Col span={{ base: 12, md: 12 - codeSpan }}>
          {playing && (
            <Suspense fallback={<Waiting />}>
              <EditorPlay
                key={playing.round}
                form={playing.form}
                outdated={!same(playing.files, files)}
                onAgain={() => play(playing.form.simconfig_id)}
                onClose={() => setPlaying(undefined)}
                onMark={goTo}
              />
            </Suspense>
          )}
          <Stack mt={playing && "md"}>
            {translated && <Phases file={path.split("/").at(-1)!} translated={translated} onMark={goTo} />}
            <TrialPanel
              trial={trial}
              version={version}
              changed={changed}
              canWrite={canWrite}
              onMark={goTo}
              onPlay={canPlay ? play : undefined}
            />
          </Stack>
        </Grid.Col>
      </Grid>
    </Page>
  );
}

function FileDialog(props: {
  files: Files;
  onAdd: (files: Files) => void;
  onAdded: (path: string) => void;
  onClose: () => void;
}) {
  const [path, setPath] = useState("");
  const add = () =>
    props.files.some((file) => file.path === path)
      ? Promise.reject(new Error("The model has a file of this name. Choose another."))
      : Promise.resolve(props.onAdd([...props.files, { path, text: "" }]));
  return (
    <FormDialog title="Add a file" verb="Add" action={add} after={() => props.onAdded(path)} onClose={props.onClose}>
      <TextInput
        label="File name"
        description="As in herds.py. Other files of the model can import it."
        required
        pattern="(\w+/)*\w+\.\w+"
        data-autofocus
        value={path}
        onChange={(event) => setPath(event.target.value)}
      />
    </FormDialog>
  );
}
