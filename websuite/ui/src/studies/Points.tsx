import { Anchor, Select, Text } from "@mantine/core";
import { keepPreviousData } from "@tanstack/react-query";
import { api, type Schemas } from "../api/client";
import { useAddress } from "../shell/address";
import { cell } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager, usePaging } from "../shell/listing";
import { Loaded } from "../shell/states";
import { useFollowing } from "./live";
import type { Study } from "./study";

export function verdict({ objectives, viable, failures }: Schemas["PointView"]): string {
  const judged = !objectives ? "Waiting" : viable === null ? "" : viable ? "Viable" : "Not viable";
  return [judged, failures ? `${failures} failed` : ""].filter(Boolean).join(", ") || "Done";
}

export function Points({ study, onPoint }: { study: Study; onPoint: (point: number) => void }) {
  const [only, setOnly] = useAddress("only");
  const [order, setOrder] = useAddress("order");
  const [, setPage] = useAddress("page");
  const [parameters, objectives] = [Object.keys(study.definition.parameters), Object.keys(study.definition.objectives)];
  const wanted = {
    ...usePaging(),
    only: (["viable", "failed"] as const).find((each) => each === only),
    sort: order.slice(1) || undefined,
    descending: order.startsWith("-"),
  };
  const params = { path: { id: study.id }, query: wanted };
  const points = api.useQuery("get", "/api/v1/studies/{id}/points", { params }, { placeholderData: keepPreviousData });
  useFollowing(study, points.refetch);
  const select = (label: string, value: string, set: (value: string | null) => void, choices: string[][]) => (
    <Select
      aria-label={label}
      size="xs"
      data={choices.map(([value = "", label = ""]) => ({ value, label }))}
      value={value}
      onChange={(chosen) => {
        setPage(null);
        set(chosen);
      }}
    />
  );
  const orders = objectives.flatMap((name) => [
    [`+${name}`, `Least ${study.labels[name]} first`],
    [`-${name}`, `Greatest ${study.labels[name]} first`],
  ]);
  const row = (point: Schemas["PointView"]) => ({
    key: point.number,
    cells: [
      <Anchor component="button" inherit fw={500} onClick={() => onPoint(point.number)}>
        Point {point.number}
      </Anchor>,
      ...parameters.map((name) => cell(point.parameters[name])),
      ...objectives.map((name) => cell(point.objectives?.[name])),
      verdict(point),
    ],
  });
  return (
    <Section
      title="Points"
      lead="Choose one, here or in a picture, to see its replicates or open it as a full run."
      actions={
        <>
          {select("Show", only, setOnly, [
            ["", "All points"],
            ["viable", "Viable points"],
            ["failed", "Points with failures"],
          ])}
          {select("Order", order, setOrder, [["", "In the algorithm's order"], ...orders])}
        </>
      }
    >
      <Loaded query={points}>
        {({ items, total }) =>
          total ? (
            <>
              <Rows
                head={["Point", ...parameters, ...objectives.map((name) => study.labels[name]!), "Result"]}
                rows={items.map(row)}
              />
              <Pager total={total} />
            </>
          ) : (
            <Text size="sm" c="dimmed">
              There are none.
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}
