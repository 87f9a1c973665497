/** Chooses the parts of a page, and lists what they show before anything is published. */
import { Box, Checkbox, Chip, Group, SimpleGrid, Stack, Text, Textarea, TextInput } from "@mantine/core";
import { useDebouncedValue, useInputState } from "@mantine/hooks";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { answer, api, http, type Schemas } from "../api/client";
import { useProject } from "../projects/project";
import { FormDialog } from "../shell/dialogs";
import { counted } from "../shell/format";
import { To } from "../shell/layout";
import { Problem, Waiting } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { FIRST_SETTINGS, PlayFields, type PlaySettings } from "./PlayFields";
import { VisibleList } from "./VisibleList";
import "./publishing.css";

export type Subject = Pick<Schemas["PageChoices"], "kind" | "id">;
type Fields = Record<string, string[]>;

const PARTS = [
  ["replay", "The map and the replay", "Where each agent is, at every stored tick"],
  ["background", "The data under the map", "The area's outline, rasters, streets and the like"],
  ["report", "How it was made", "The model's name, parameters, sources, seeds and hashes"],
  ["downloads", "Downloads", "The numbers behind the page, as files"],
  ["bundle", "The bundle", "The model's code and the original datasets, to repeat it"],
] as const;

type Props = { subject: Subject; after: (page: Schemas["PublicationView"]) => void; onClose: () => void };

export function PublishDialog({ subject, after, onClose }: Props) {
  const [title, setTitle] = useInputState<string | null>(null);
  const [authors, setAuthors] = useInputState("");
  const [text, setText] = useInputState("");
  const [parts, setParts] = useState({ replay: true, background: true, report: true, downloads: false, bundle: false });
  const [fields, setFields] = useState<Fields | null>(null);
  const [play, setPlay] = useState<PlaySettings | null>(null);
  const [askedPlay] = useDebouncedValue(play, 300);
  const { canRun } = useProject();
  const choices = { ...subject, ...parts, fields, play: askedPlay };
  const preview = useQuery({
    queryKey: ["preview of a page", choices],
    queryFn: () => answer(http.POST("/api/v1/published/preview", { body: choices })),
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: false,
    gcTime: 0,
  });
  const [first, setFirst] = useState(preview.data); // the form stays, even if a choice is refused
  if (preview.data && !first) setFirst(preview.data);
  const publish = async () => {
    const names = authors.split(";").filter((name) => name.trim());
    const body = { ...choices, title: title ?? first!.title, authors: names, text, listed: preview.data!.digest };
    try {
      return await answer(http.POST("/api/v1/published", { body }));
    } catch (error) {
      void preview.refetch(); // the list may be out of date
      throw error;
    }
  };
  const isRun = subject.kind === "run";
  const isCurrent = preview.isSuccess && !preview.isFetching && askedPlay === play;
  return (
    <FormDialog
      title={`Publish this ${subject.kind}`}
      verb="Publish"
      wide={first ? 1040 : false}
      disabled={!isCurrent}
      action={publish}
      after={after}
      onClose={onClose}
    >
      <SimpleGrid cols={{ base: 1, md: first ? 2 : 1 }} spacing="lg">
        {first && (
          <Stack>
            <Text size="sm" c="dimmed">
              The page needs no account. It stays as it is now, until you withdraw it.
            </Text>
            <EarlierPages id={subject.id} />
            <TextInput label="Title" required maxLength={200} value={title ?? first.title} onChange={setTitle} />
            <TextInput
              label="Authors"
              description="With a semicolon between two. The page names nobody else."
              value={authors}
              onChange={setAuthors}
            />
            <Textarea
              label="Your text"
              placeholder="What was the question, and what did you find?"
              autosize
              minRows={3}
              maxLength={10_000}
              value={text}
              onChange={setText}
            />
            <Stack gap="xs" role="group" aria-label="Parts of the page">
              {PARTS.filter(([name]) => first.choices.includes(name) && (name !== "background" || parts.replay)).map(
                ([name, label, description]) => (
                  <div key={name}>
                    <Checkbox
                      label={name === "replay" && !isRun ? "The maps" : label}
                      description={
                        name === "replay" && !isRun ? "Means over the replicates, cell by cell" : description
                      }
                      checked={parts[name]}
                      onChange={({ target }) => setParts({ ...parts, [name]: target.checked })}
                    />
                    {name === "replay" && parts.replay && (
                      <FieldChoice all={first.fields} chosen={fields ?? first.fields} onChange={setFields} />
                    )}
                  </div>
                ),
              )}
              {canRun && first.choices.includes("play") && (
                <Checkbox
                  label="Play"
                  description="Visitors run the model themselves, within your ranges and budget"
                  checked={play !== null}
                  onChange={({ target }) => setPlay(target.checked ? FIRST_SETTINGS : null)}
                />
              )}
              {play && (
                <Box pl={32}>
                  <PlayFields parameters={first.parameters} settings={play} onChange={setPlay} />
                </Box>
              )}
            </Stack>
          </Stack>
        )}
        <Stack gap="xs" className="listed" tabIndex={0}>
          {" "}
          {preview.error ? (
            <Problem error={preview.error} />
          ) : preview.data ? (
            <>
              <Box aria-busy={!isCurrent}>
                <VisibleList title="Anyone who has the address will see" parts={preview.data.visible} />
              </Box>
              {preview.data.left_out.map((reason, at) => (
                <Verdict key={at} level="note">
                  Left out: {reason}
                </Verdict>
              ))}
            </>
          ) : (
            <Waiting>Finding out what the page would show…</Waiting>
          )}
        </Stack>
      </SimpleGrid>
    </FormDialog>
  );
}

function FieldChoice({ all, chosen, onChange }: { all: Fields; chosen: Fields; onChange: (fields: Fields) => void }) {
  return Object.entries(all)
    .filter(([, names]) => names.length)
    .map(([layer, names]) => (
      <Group key={layer} gap={4} mt={6} pl={32} role="group" aria-label={`Fields of ${layer}`}>
        <Text size="xs" c="dimmed" mr={4}>
          Fields of {layer}
        </Text>
        <Chip.Group multiple value={chosen[layer]} onChange={(next) => onChange({ ...chosen, [layer]: next })}>
          {names.map((name) => (
            <Chip key={name} value={name} size="xs" variant="light">
              {name}
            </Chip>
          ))}
        </Chip.Group>
      </Group>
    ));
}

function EarlierPages({ id }: { id: string }) {
  const project = useProject();
  const params = { query: { project_id: project.id, subject_id: id } };
  const earlier = api.useQuery("get", "/api/v1/published", { params }).data?.items.filter(({ link }) => link) ?? [];
  if (!earlier.length) return null;
  return (
    <Verdict level="note">
      It has <To to={`${project.home}/settings`}>{counted(earlier.length, "published page")}</To> already. A new one
      gets an address of its own.
    </Verdict>
  );
}
