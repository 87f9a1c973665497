/** One dataset, in its project or in the catalogue, where it can only be read. */
import { Badge, Button, Grid, Stack } from "@mantine/core";
import { use } from "react";
import { Link, useNavigate, useParams } from "react-router";
import { api, byId } from "../api/client";
import { ProjectContext } from "../projects/project";
import { Opens, SETTLED } from "../shell/dialogs";
import { bytes, day } from "../shell/format";
import { Facts, Page, Section, To } from "../shell/layout";
import { Loaded } from "../shell/states";
import { isUsed, UsesList } from "../shell/UsesList";
import { Verdict } from "../shell/Verdict";
import { AboutDialog } from "./AboutDialog";
import { AnotherLayerDialog } from "./AnotherLayer";
import { type Dataset, extentOf, kindOf, nextVersionOf, type Options, pageOf, periodOf } from "./datasets";
import { useUsesOf } from "./Deleting";
import { Finding } from "./Findings";
import { Moving, saveOptions } from "./Moving";
import { Preview } from "./Preview";
import { ReadingForm } from "./ReadingForm";
import { NewVersionButton, Uploads, useUploads } from "./Uploads";
import { Changes, useVersions, Versions } from "./Versions";

export default function DatasetPage() {
  const query = api.useQuery("get", "/api/v1/datasets/{id}", byId(useParams().id!));
  return <Loaded query={query}>{(dataset) => <Details dataset={dataset} />}</Loaded>;
}

function Details({ dataset }: { dataset: Dataset }) {
  const project = use(ProjectContext);
  const editable = !!project?.canEdit && project.id === dataset.project_id;
  const { metadata } = dataset;
  const versions = useVersions(dataset);
  const [earlier, newer] = [
    versions.find(({ number, content }) => number < dataset.number && content),
    nextVersionOf(dataset, versions),
  ];
  const uses = useUsesOf(project?.id === dataset.project_id ? [dataset] : []);
  const navigate = useNavigate();
  const uploads = useUploads((version) => navigate(pageOf(version, project), SETTLED));
  const remedy = (options: Options) => saveOptions(dataset, { ...dataset.options, ...options });
  const collected = [metadata.collected_from, metadata.collected_to].flatMap((time) => (time ? [day(time)] : []));
  return (
    <Page
      title={dataset.name}
      badge={
        <>
          {(versions.length > 1 || dataset.number > 1) && <Badge>Version {dataset.number}</Badge>}
          {dataset.shared && <Badge>Shared</Badge>}
        </>
      }
      lead={[kindOf(dataset), extentOf(dataset), periodOf(dataset)].filter(Boolean).join(" · ")}
      actions={
        <>
          <Button variant="default" component="a" href={`/api/v1/datasets/${dataset.id}/original`} download>
            Download the original
          </Button>
          <Button variant="default" component={Link} to={project ? `${project.home}/data` : "/catalogue"}>
            All datasets
          </Button>
          {editable && dataset.options.layer && (
            <Opens label="Use another layer too" variant="default">
              {(close) => <AnotherLayerDialog dataset={dataset} onClose={close} />}
            </Opens>
          )}
          {editable && <NewVersionButton onFiles={(files) => uploads.send([{ files, after: newer ?? dataset }])} />}
        </>
      }
    >
      <Uploads uploads={uploads} />
      {newer && (
        <Verdict level="note">
          This is not the newest version. <To to={pageOf(newer, project)}>Open version {newer.number}</To>
        </Verdict>
      )}
      <Grid>
        <Grid.Col span={{ base: 12, sm: 7, md: 8 }}>
          <Stack>
            {dataset.findings.length > 0 && (
              <Section title={dataset.ready ? "Worth a look" : "Needs your input"}>
                {dataset.findings.map((finding) => (
                  <Finding key={finding.message} finding={finding} onRemedy={editable ? remedy : undefined} />
                ))}
              </Section>
            )}
            {earlier && <Changes dataset={dataset} since={earlier} />}
            {!newer && <Moving dataset={dataset} />}
            <Preview dataset={dataset} />
          </Stack>
        </Grid.Col>
        <Grid.Col span={{ base: 12, sm: 5, md: 4 }}>
          <Stack>
            {editable && <ReadingForm dataset={dataset} />}
            <Section
              title="About"
              lead={metadata.description}
              actions={
                editable && (
                  <Opens label="Edit" variant="default" size="xs">
                    {(close) => <AboutDialog dataset={dataset} onClose={close} />}
                  </Opens>
                )
              }
            >
              <Facts
                facts={{
                  File: `${dataset.file_name}, ${bytes(dataset.size_bytes)}`,
                  Owner: dataset.owner_name,
                  "Seen by": dataset.shared ? "Everyone who is signed in" : "The members of its project",
                  "Coordinate system": dataset.content?.crs,
                  Source: metadata.source,
                  Licence: metadata.licence,
                  "Collected at": metadata.collected_where,
                  Collected: collected.join(" to "),
                  Tags: metadata.tags?.join(", "),
                }}
              />
            </Section>
            {versions.length > 1 && <Versions dataset={dataset} versions={versions} editable={editable} />}
            {uses && isUsed(uses) && (
              <Section title="Used by">
                <UsesList uses={uses} />
              </Section>
            )}
          </Stack>
        </Grid.Col>
      </Grid>
    </Page>
  );
}
