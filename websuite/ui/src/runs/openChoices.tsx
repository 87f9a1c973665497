/** A run whose SimConfig has an error or a choice to make would fail or mislead, so starting one asks first. */
import { Button, Group, Modal, Stack } from "@mantine/core";
import { Link } from "react-router";
import { answer, byId, http, inProject, type Schemas } from "../api/client";
import { ask } from "../shell/Questions";
import { Verdict } from "../shell/Verdict";
import { openChoices, withoutAdvice, withoutName } from "../shuttle/check";

export async function mayStart(plan: Schemas["PlanView"], home: string): Promise<boolean> {
  const config = await answer(http.GET("/api/v1/simconfigs/{id}", byId(plan.simconfig_id)));
  const request = { ...inProject(plan.project_id), body: withoutName(config) };
  const check = await answer(http.POST("/api/v1/projects/{project_id}/mapping/check", request));
  // A parameter may yet be given with the start, which the server then checks.
  const errors = check.problems.filter(({ severity, key }) => severity === "error" && !key.startsWith("parameters."));
  const open = errors.length ? errors : openChoices(check);
  if (!open.length) return true;
  return ask<boolean>((give) => (
    <Modal
      opened
      onClose={() => give(false)}
      title={`Its SimConfig has ${errors.length ? "errors" : "a choice to make"}`}
      size="lg"
    >
      <Stack>
        {open.map(({ key, message, severity }) => (
          <Verdict key={key + message} level={severity}>
            {errors.length ? `${key}: ${message}` : withoutAdvice(message)}
          </Verdict>
        ))}
        <Group justify="end" gap="xs">
          {!errors.length && (
            <Button variant="default" onClick={() => give(true)}>
              Start anyway
            </Button>
          )}
          <Button component={Link} to={`${home}/shuttle/${config.id}`} onClick={() => give(false)} data-autofocus>
            {errors.length ? "Open its SimConfig" : "Choose in SHUTTLE"}
          </Button>
        </Group>
      </Stack>
    </Modal>
  ));
}
