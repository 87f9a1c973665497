import { Button, Card } from "@mantine/core";
import { IconPlus } from "@tabler/icons-react";
import { Link } from "react-router";
import { byId, http, type Schemas } from "../api/client";
import { nameOf, useUsable } from "../data/datasets";
import { NextStep } from "../projects/NextStep";
import { useAll, useProject } from "../projects/project";
import { DeleteButton } from "../shell/dialogs";
import { counted, figure, timeSpan } from "../shell/format";
import { Page, Rows, To } from "../shell/layout";
import { Empty, Loaded } from "../shell/states";
import { ScenarioState } from "./ScenarioState";
import { splitStep, UNITS } from "./steps";

export default function ScenariosPage() {
  const { home, canEdit } = useProject();
  const scenarios = useAll("scenarios");
  const datasets = useUsable().data;
  const row = ({ id, name, ticks, definition }: Schemas["ScenarioView"]) => {
    const { every, unit } = splitStep(definition.step);
    const area =
      datasets &&
      (datasets.filter((dataset) => dataset.id === definition.boundary).map(nameOf)[0] ??
        "A dataset that is deleted or private");
    return {
      key: id,
      cells: [
        <To to={`${home}/scenarios/${id}`}>{name}</To>,
        <ScenarioState id={id} />,
        timeSpan(definition.start, definition.end),
        `${figure(ticks)} of ${counted(every, UNITS[unit] ?? unit)}`,
        `${figure(definition.cell_size)}${definition.crs ? " m" : ""}`,
        definition.polygon ? "Drawn" : definition.bounds ? "A rectangle" : area,
        canEdit && (
          <DeleteButton
            what={name}
            consequence="Its history is lost. Results of past runs stay."
            remove={() => http.DELETE("/api/v1/scenarios/{id}", byId(id))}
          />
        ),
      ],
    };
  };
  return (
    <Page
      title="Scenarios"
      lead="A scenario says when and where to simulate, and how finely."
      actions={
        <>
          {canEdit && (
            <Button
              component={Link}
              to={`${home}/scenarios/new`}
              variant={scenarios.data?.length ? "default" : "filled"}
              leftSection={<IconPlus size={16} />}
            >
              New scenario
            </Button>
          )}
          {!!scenarios.data?.length && <NextStep path="deimos">check the data</NextStep>}
        </>
      }
    >
      <Loaded query={scenarios}>
        {(all) =>
          all.length ? (
            <Card>
              <Rows head={["Name", "State", "Period", "Ticks", "Cell size", "Area", ""]} rows={all.map(row)} />
            </Card>
          ) : (
            <Empty title="No scenario yet">
              {canEdit
                ? "Make one. To take its area from a map, upload that map under Data first."
                : "An editor of this project can make one."}
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
