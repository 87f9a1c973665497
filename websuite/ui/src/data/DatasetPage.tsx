/** One dataset, in its project or in the catalogue, where it can only be read. */
import { Badge, Button, Grid, Stack } from "@mantine/core";
import { use } from "react";
import { Link, useParams } from "react-router";
import { api, byId } from "../api/client";
import { ProjectContext } from "../projects/project";
import { Opens } from "../shell/dialogs";
import { bytes, day } from "../shell/format";
import { Facts, Page, Section } from "../shell/layout";
import { Loaded } from "../shell/states";
import { AboutDialog } from "./AboutDialog";
import { type Dataset, extentOf, kindOf, periodOf } from "./datasets";
import { Finding } from "./Findings";
import { Preview } from "./Preview";
import { ReadingForm } from "./ReadingForm";

export default function DatasetPage() {
  const query = api.useQuery("get", "/api/v1/datasets/{id}", byId(useParams().id!));
  return <Loaded query={query}>{(dataset) => <Details dataset={dataset} />}</Loaded>;
}

function Details({ dataset }: { dataset: Dataset }) {
  const project = use(ProjectContext);
  const editable = !!project?.canEdit && project.id === dataset.project_id;
  const { metadata } = dataset;
  const collected = [metadata.collected_from, metadata.collected_to].flatMap((time) => (time ? [day(time)] : []));
  return (
    <Page
      title={dataset.name}
      badge={dataset.shared && <Badge>Shared</Badge>}
      lead={[kindOf(dataset), extentOf(dataset), periodOf(dataset)].filter(Boolean).join(" · ")}
      actions={
        <>
          <Button variant="default" component="a" href={`/api/v1/datasets/${dataset.id}/original`} download>
            Download the original
          </Button>
          <Button variant="default" component={Link} to={project ? `${project.home}/data` : "/catalogue"}>
            All datasets
          </Button>
        </>
      }
    >
      <Grid>
        <Grid.Col span={{ base: 12, sm: 7, md: 8 }}>
          <Stack>
            {dataset.findings.length > 0 && (
              <Section title={dataset.ready ? "Worth a look" : "Needs your input"}>
                {dataset.findings.map((finding) => (
                  <Finding key={finding.message} finding={finding} dataset={editable ? dataset : undefined} />
                ))}
              </Section>
            )}
            <Preview dataset={dataset} />
          </Stack>
        </Grid.Col>
        <Grid.Col span={{ base: 12, sm: 5, md: 4 }}>
          <Stack>
            {editable && <ReadingForm key={JSON.stringify(dataset.options)} dataset={dataset} />}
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
          </Stack>
        </Grid.Col>
      </Grid>
    </Page>
  );
}
