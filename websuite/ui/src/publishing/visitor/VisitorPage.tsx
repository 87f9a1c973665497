/** A published page, for someone with no account. */
import { Anchor, Button, Container, Group, Stack, Text, Title } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import { IconDownload, IconExternalLink } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { lazy, type ReactNode, Suspense, useEffect, useMemo } from "react";
import { useParams } from "react-router";
import { answer, ApiError, http, queries, type Schemas } from "../../api/client";
import { AnswerTable, VariantList } from "../../experiments/Answer";
import { ChartSubject } from "../../results/ChartDownload";
import { ResultsSourceContext } from "../../results/source";
import { ChapterBody } from "../../runs/Chapters";
import { day } from "../../shell/format";
import { Facts, LinkTabs, Section } from "../../shell/layout";
import logo from "../../shell/logo.svg";
import { Loaded, Waiting } from "../../shell/states";
import { Verdict } from "../../shell/Verdict";
import { Conclusion } from "../../studies/Conclusion";
import { Gone } from "./Gone";
import { Panels } from "./Panels";
import "./visitor.css";

type Published = Schemas["PublishedPage"];

const Replay = lazy(async () => ({ default: (await import("../../results/Replay")).ReplayView }));
const Playing = lazy(() => import("./Playing"));
const OFFERS = { inspector: true, search: false, georeference: true, video: true };
const CHECK_MILLISECONDS = 30_000; // between two looks at whether an open page has been withdrawn
const isFramed = window.top !== window;

function isMissing(error: unknown): error is ApiError {
  return error instanceof ApiError && error.status === 404;
}

export default function VisitorPage() {
  const key = useParams().key!;
  const query = useQuery({
    queryKey: ["published page", key],
    queryFn: () => answer(http.GET("/api/v1/published/{key}", { params: { path: { key } } })),
    refetchInterval: CHECK_MILLISECONDS,
  });
  const { refetch } = query;
  useEffect(
    () =>
      queries.getQueryCache().subscribe((event) => {
        const hasFailed = event.type === "updated" && event.action.type === "error" && isMissing(event.action.error);
        if (hasFailed && (event.query.queryKey as unknown[])[0] !== "published page") void refetch();
      }),
    [refetch],
  );
  if (isMissing(query.error)) return <Gone message={query.error.message} />;
  return (
    <Container component="main" size={1280} className="published" data-framed={isFramed || undefined}>
      <Loaded query={query}>{(page) => <Article page={page} pageKey={key} />}</Loaded>
    </Container>
  );
}

function Article({ page, pageKey }: { page: Published; pageKey: string }) {
  useDocumentTitle(page.title);
  const [home, base] = [`/published/${pageKey}`, `/api/v1/published/${pageKey}`];
  const backgrounds = page.panels.some((panel) => panel.backgrounds.length);
  const source = useMemo(() => ({ base, offers: { ...OFFERS, backgrounds } }), [base, backgrounds]);
  const views: { path: string; label: string; view: ReactNode }[] = [
    { path: "", label: "Results", view: <Results page={page} home={home} /> },
  ];
  if (page.replay) views.push({ path: "replay", label: "Replay", view: <Replay contents={page.contents!} /> });
  if (page.can_be_played) views.push({ path: "play", label: "Play", view: <Playing pageKey={pageKey} /> });
  if (page.report.length) views.push({ path: "method", label: "Method", view: <Method chapters={page.report} /> });
  if (page.downloads.length)
    views.push({ path: "downloads", label: "Downloads", view: <Downloads files={page.downloads} base={base} /> });
  const { tab } = useParams();
  const shown = views.find(({ path }) => path === tab) ?? views[0]!;
  return (
    <Stack>
      <Stack component="header" gap="sm">
        <Title>{page.title}</Title>
        {page.authors.length > 0 && <Text c="dimmed">{page.authors.join(", ")}</Text>}
        {page.text.trim() && <Text className="prose">{page.text.trim()}</Text>}
        {Object.keys(page.facts).length > 0 && <Facts facts={page.facts} />}
      </Stack>
      {page.warnings.map((warning) => (
        <Verdict key={warning} level="warning">
          {warning}
        </Verdict>
      ))}
      {views.length > 1 && (
        <LinkTabs
          label="Parts of the page"
          ruled
          tabs={views.map(({ path, label }) => ({ to: path ? `${home}/${path}` : home, label, end: true }))}
        />
      )}
      <ResultsSourceContext value={source}>
        <ChartSubject value={page.title}>
          <Suspense fallback={<Waiting />}>{shown.view}</Suspense>
        </ChartSubject>
      </ResultsSourceContext>
      <Group component="footer" gap="xs" justify="space-between">
        <Group gap="xs" wrap="nowrap">
          <img src={logo} alt="" width={18} height={18} />
          <Text size="xs" c="dimmed">
            Simulated with MARS, and published on {day(page.published_at!)}
          </Text>
        </Group>
        {isFramed && (
          <Anchor href={home} target="_blank" size="xs">
            Open in a new tab <IconExternalLink size={12} />
          </Anchor>
        )}
      </Group>
    </Stack>
  );
}

function Results({ page, home }: { page: Published; home: string }) {
  return (
    <>
      {page.table && <AnswerTable table={page.table} />}
      <Panels page={page} replay={`${home}/replay`} />
      {page.table && (
        <Section title="Variants">
          <VariantList table={page.table} />
        </Section>
      )}
      {page.conclusion && (
        <Section title="The algorithm's conclusion">
          <Conclusion values={page.conclusion} />
        </Section>
      )}
    </>
  );
}

function Method({ chapters }: { chapters: Published["report"] }) {
  return chapters.map((chapter) => (
    <Section key={chapter.title} title={chapter.title}>
      <ChapterBody chapter={chapter} />
    </Section>
  ));
}

function Downloads({ files, base }: { files: Published["downloads"]; base: string }) {
  return (
    <Section title="Downloads">
      <Stack component="ul" gap={0} m={0} p={0}>
        {files.map(({ name, description }) => (
          <Group key={name} component="li" className="step" py="xs" justify="space-between" wrap="nowrap">
            <Stack gap={0} miw={0}>
              <Text size="sm" fw={500}>
                {name}
              </Text>
              <Text size="sm" c="dimmed">
                {description}
              </Text>
            </Stack>
            <Button
              component="a"
              href={`${base}/downloads/${encodeURIComponent(name)}`}
              download
              aria-label={`Download ${name}`}
              variant="default"
              size="xs"
              flex="none"
              leftSection={<IconDownload size={14} />}
            >
              Download
            </Button>
          </Group>
        ))}
      </Stack>
    </Section>
  );
}
