/** A run whose SimConfig still has a choice to make would give results that nobody meant, so starting one asks first. */
import { Button, Group, Modal, Stack } from "@mantine/core";
import { Link } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { ask } from "../shell/Questions";
import { Verdict } from "../shell/Verdict";
import { openChoices, withoutAdvice, withoutName } from "../shuttle/check";

export async function mayStart(plan: Schemas["PlanView"], home: string): Promise<boolean> {
  const config = await answer(http.GET("/api/v1/simconfigs/{id}", byId(plan.simconfig_id)));
  const request = { ...inProject(plan.project_id), body: withoutName(config) };
  const open = openChoices(await answer(http.POST("/api/v1/projects/{project_id}/mapping/check", request)));
  if (!open.length) return true;
  return ask<boolean>((give) => (
    <Modal opened onClose={() => give(false)} title="Its SimConfig has a choice to make" size="lg">
      <Stack>
        {open.map(({ key, message }) => (
          <Verdict key={key} level="warning">
            {withoutAdvice(message)}
          </Verdict>
        ))}
        <Group justify="end" gap="xs">
          <Button variant="default" onClick={() => give(true)}>
            Start anyway
          </Button>
          <Button component={Link} to={`${home}/shuttle/${config.id}`} onClick={() => give(false)} data-autofocus>
            Choose in SHUTTLE
          </Button>
        </Group>
      </Stack>
    </Modal>
  ));
}
