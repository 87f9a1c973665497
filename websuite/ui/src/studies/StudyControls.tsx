/** What can be done with a study in its present state. */
import { ActionIcon, Button, Menu, Text } from "@mantine/core";
import { notifications } from "@mantine/notifications";
import { IconChevronDown, IconDots, IconDownload } from "@tabler/icons-react";
import { useState } from "react";
import { Link } from "react-router";
import { byId, http } from "../api/client";
import { useProject } from "../projects/project";
import { PublishButton } from "../publishing/PublishButton";
import { linkTo } from "../results/address";
import { FormDialog, Opens, useChange } from "../shell/dialogs";
import { counted, titled } from "../shell/format";
import { NumberInput } from "../shell/NumberInput";
import { isGoing, type Study } from "./study";

function ExtendDialog({ study, onClose }: { study: Study; onClose: () => void }) {
  const [budget, setBudget] = useState<number | string>(2 * study.definition.budget);
  const extend = () =>
    http.POST("/api/v1/studies/{id}/extend", { ...byId(study.id), body: { budget: Number(budget) } });
  return (
    <FormDialog title="Extend the study" verb="Extend" action={extend} onClose={onClose}>
      <NumberInput
        label="Budget"
        description={`In all. It is ${counted(study.definition.budget, "point")} now, and none is evaluated twice.`}
        data-autofocus
        allowDecimal={false}
        value={budget}
        onChange={setBudget}
      />
    </FormDialog>
  );
}

function Downloads({ study }: { study: Study }) {
  const learnt = study.definition.algorithm.name === "active_learning" && study.reports > 0;
  return (
    <Menu>
      <Menu.Target>
        <Button variant="default" leftSection={<IconDownload size={16} />} rightSection={<IconChevronDown size={14} />}>
          Download
        </Button>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Item component="a" href={linkTo(`/studies/${study.id}/report.html`, {})} download>
          HTML report, with the pictures
        </Menu.Item>
        <Menu.Label>CSV</Menu.Label>
        {["points", "evaluations", "indicators", ...(learnt ? ["predictions"] : [])].map((table) => (
          <Menu.Item key={table} component="a" href={linkTo(`/studies/${study.id}/export`, { table })} download>
            {titled(table)}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  );
}

export function StudyControls({ study }: { study: Study }) {
  const { home, canEdit, canRun } = useProject();
  const [cancelling, setCancelling] = useState(false);
  const change = useChange((verb: "pause" | "resume" | "finish") =>
    http.POST(`/api/v1/studies/{id}/${verb}`, byId(study.id)),
  );
  const button = (verb: "pause" | "resume" | "finish") => (
    <Button
      variant="default"
      loading={change.isPending}
      onClick={() => change.mutate(verb, { onError: ({ message }) => notifications.show({ color: "red", message }) })}
    >
      {titled(verb)}
    </Button>
  );
  const [going, method] = [isGoing(study), study.definition.algorithm.name];
  return (
    <>
      <Downloads study={study} />
      {!going && <PublishButton kind="study" id={study.id} />}
      {going && canEdit && button("pause")}
      {going && canEdit && method === "external" && button("finish")}
      {!going && canRun && study.state !== "finished" && button("resume")}
      {canRun && method !== "grid" && (
        <Opens label="Extend…" variant="default">
          {(close) => <ExtendDialog study={study} onClose={close} />}
        </Opens>
      )}
      {(canRun || (canEdit && !study.ended_at)) && (
        <Menu>
          <Menu.Target>
            <ActionIcon variant="default" size={36} aria-label="More actions">
              <IconDots size={18} />
            </ActionIcon>
          </Menu.Target>
          <Menu.Dropdown>
            {canRun && (
              <Menu.Item component={Link} to={`${home}/studies/new?from=${study.id}`}>
                New study like this one…
              </Menu.Item>
            )}
            {!study.ended_at && <Menu.Item onClick={() => setCancelling(true)}>Cancel the study…</Menu.Item>}
          </Menu.Dropdown>
        </Menu>
      )}
      {cancelling && (
        <FormDialog
          title={`Cancel ${study.name}?`}
          verb="Cancel the study"
          danger
          action={() => http.POST("/api/v1/studies/{id}/cancel", byId(study.id))}
          onClose={() => setCancelling(false)}
        >
          <Text size="sm">Its engines stop at once. Its results so far stay.</Text>
        </FormDialog>
      )}
    </>
  );
}
