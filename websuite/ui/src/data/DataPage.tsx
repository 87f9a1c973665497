import { Badge, Button, Card, Text } from "@mantine/core";
import { Link } from "react-router";
import { byId, http } from "../api/client";
import { NextStep } from "../projects/NextStep";
import { useAll, useProject } from "../projects/project";
import { DeleteButton } from "../shell/dialogs";
import { bytes } from "../shell/format";
import { Page, Rows, To } from "../shell/layout";
import { Empty, Loaded } from "../shell/states";
import { type Dataset, extentOf, kindOf, periodOf } from "./datasets";
import { Readiness } from "./Findings";
import { Uploader } from "./Uploader";

export default function DataPage() {
  const { home, canEdit } = useProject();
  const datasets = useAll("datasets");
  const row = (dataset: Dataset) => ({
    key: dataset.id,
    cells: [
      <>
        <To to={`${home}/data/${dataset.id}`}>{dataset.name}</To> {dataset.shared && <Badge>Shared</Badge>}
        <Text size="xs" c="dimmed" lineClamp={1}>
          {dataset.findings[0]?.message}
        </Text>
      </>,
      <Readiness dataset={dataset} />,
      kindOf(dataset),
      extentOf(dataset),
      periodOf(dataset),
      bytes(dataset.size_bytes),
      canEdit && (
        <DeleteButton
          what={dataset.name}
          consequence="The file is removed from the project. Results of past runs stay."
          remove={() => http.DELETE("/api/v1/datasets/{id}", byId(dataset.id))}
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
      {canEdit && <Uploader />}
      <Loaded query={datasets}>
        {(all) =>
          all.length ? (
            <Card>
              <Rows head={["Name", "State", "Kind", "Holds", "Period", "Size", ""]} rows={all.map(row)} />
            </Card>
          ) : (
            <Empty title="No data yet">
              {canEdit ? "Drop your files above. " : "An editor of this project can upload files. "}
              Datasets that others share in the catalogue can be chosen in the later steps.
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
