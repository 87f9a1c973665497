import { Badge, Card, Group, Select, Text, TextInput } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { api } from "../api/client";
import { useAddress } from "../shell/address";
import { LinkTabs, Page, Rows, To } from "../shell/layout";
import { Pager, SearchBox, usePaging } from "../shell/listing";
import { Empty, Loaded } from "../shell/states";
import { type Dataset, extentOf, kindOf, periodOf } from "./datasets";

const KINDS = ["raster", "vector", "table"] as const;
const BOX = /^\s*(-?\d+(\.\d+)?\s*,\s*){3}-?\d+(\.\d+)?\s*$/;

const TABS = [
  { to: "/catalogue", label: "Datasets", end: true },
  { to: "/catalogue/models", label: "Models" },
];

export function CatalogueTabs() {
  return <LinkTabs label="Catalogue" ruled tabs={TABS} />;
}

export default function CataloguePage() {
  const [text] = useAddress("text");
  const [area] = useAddress("area");
  const [kind, setKind] = useAddress("kind");
  const [start, setStart] = useAddress("start");
  const [end, setEnd] = useAddress("end");
  const [, setPage] = useAddress("page");
  const anew = (set: (value: string | null) => void, value: string | null) => {
    setPage(null);
    set(value);
  };
  const query = {
    ...usePaging(),
    text,
    kind: KINDS.find((each) => each === kind),
    bbox: BOX.test(area) ? area.replaceAll(" ", "") : undefined,
    start: start || undefined,
    end: end || undefined,
  };
  const projects = api.useQuery("get", "/api/v1/projects", { params: { query: { limit: 1000 } } }).data?.items ?? [];
  const found = api.useQuery("get", "/api/v1/datasets", { params: { query } }, { placeholderData: keepPreviousData });
  return (
    <Page
      title="Catalogue"
      lead="The datasets of your projects, and all that others share. A shared dataset can be used in any project."
    >
      <CatalogueTabs />
      <Group gap="xs" align="end">
        <SearchBox name="text" label="Name, description, source or tag" />
        <SearchBox name="area" label="West, south, east, north in degrees" />
        <Select
          label="Kind"
          w={120}
          value={kind}
          onChange={(value) => anew(setKind, value)}
          data={[
            { value: "", label: "Any" },
            { value: "raster", label: "Raster" },
            { value: "vector", label: "Vector" },
            { value: "table", label: "Table" },
          ]}
        />
        <TextInput
          label="From"
          type="date"
          max="9999-12-31"
          defaultValue={start}
          onChange={(event) => anew(setStart, event.target.value)}
        />
        <TextInput
          label="Until"
          type="date"
          max="9999-12-31"
          defaultValue={end}
          onChange={(event) => anew(setEnd, event.target.value)}
        />
      </Group>
      {area && !query.bbox && (
        <Text size="sm" c="dimmed">
          The area counts once it is four numbers, as in 30.8, -25.6, 32.1, -22.3.
        </Text>
      )}
      <Loaded query={found}>
        {({ items, total }) => (
          <>
            {total ? (
              <Card>
                <Rows
                  head={["Name", "Kind", "Holds", "Period", "Project", "Owner"]}
                  rows={items.map((dataset) =>
                    row(dataset, projects.find(({ id }) => id === dataset.project_id)?.name),
                  )}
                />
              </Card>
            ) : (
              <Empty title="Nothing found">
                Try fewer words or filters, or upload the data on a project's Data page.
              </Empty>
            )}
            <Pager total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function row(dataset: Dataset, project = "Not one of yours") {
  const name = (
    <>
      <To to={`/catalogue/${dataset.id}`}>{dataset.name}</To> {dataset.shared && <Badge>Shared</Badge>}
      <Text size="xs" c="dimmed" lineClamp={2}>
        {[dataset.metadata.description, dataset.metadata.source].filter(Boolean).join(" · ")}
      </Text>
    </>
  );
  const cells = [name, kindOf(dataset), extentOf(dataset), periodOf(dataset), project, dataset.owner_name];
  return { key: dataset.id, cells };
}
