import { Badge, Button, Card, Text } from "@mantine/core";
import { Link } from "react-router";
import { NextStep } from "../projects/NextStep";
import { useAll, useProject } from "../projects/project";
import { bytes } from "../shell/format";
import { Page, Rows, To } from "../shell/layout";
import { Empty, Loaded } from "../shell/states";
import { plain } from "../shell/wording";
import { type Dataset, extentOf, kindOf, newest, periodOf } from "./datasets";
import { DeleteDataset, KeptDatasets } from "./Deleting";
import { Finding, Readiness } from "./Findings";
import { saveOptions } from "./Moving";
import { Uploader } from "./Uploader";

/** Such a file always needs a layer chosen, so the list offers them at once. */
function hasStreets({ content }: Dataset): boolean {
  return Object.values(content?.layers ?? {}).some((layer) => layer.own_nodes);
}

export default function DataPage() {
  const { home, canEdit } = useProject();
  const datasets = useAll("datasets");
  const row = (dataset: Dataset) => ({
    key: dataset.id,
    cells: [
      <>
        <To to={`${home}/data/${dataset.id}`}>{dataset.name}</To>{" "}
        {dataset.number > 1 && <Badge>Version {dataset.number}</Badge>} {dataset.shared && <Badge>Shared</Badge>}
        {canEdit && dataset.content?.kind === "collection" && hasStreets(dataset) ? (
          <Finding
            finding={{ ...dataset.findings[0]!, message: "Which of its layers do you need?" }}
            onRemedy={(options) => saveOptions(dataset, { ...dataset.options, ...options })}
          />
        ) : (
          <Text size="xs" c="dimmed" lineClamp={1}>
            {plain(dataset.findings[0]?.message ?? "")}
          </Text>
        )}
      </>,
      <Readiness dataset={dataset} />,
      kindOf(dataset),
      extentOf(dataset),
      periodOf(dataset),
      bytes(dataset.size_bytes),
      canEdit && (
        <DeleteDataset
          what={dataset.name}
          versions={datasets.data!.filter(({ series_id }) => series_id === dataset.series_id)}
        />
      ),
    ],
  });
  return (
    <Page
      title="Data"
      lead="Maps, tables and time series. MARS never alters a file: your corrections are kept beside it."
      actions={
        <>
          <Button variant="default" component={Link} to="/catalogue">
            Search the catalogue
          </Button>
          {!!datasets.data?.length && <NextStep path="scenarios">a scenario</NextStep>}
        </>
      }
    >
      {canEdit && <Uploader present={datasets.data ?? []} />}
      <Loaded query={datasets}>
        {(all) =>
          all.length ? (
            <Card>
              <Rows head={["Name", "State", "Kind", "Holds", "Period", "Size", ""]} rows={newest(all).map(row)} />
            </Card>
          ) : (
            <Empty title="No data yet">
              {canEdit ? "Drop your files above. " : "An editor of this project can upload files. "}
              Datasets that others share in the catalogue can be chosen in the later steps.
            </Empty>
          )
        }
      </Loaded>
      <KeptDatasets />
    </Page>
  );
}
