import { Text, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { DeleteButton, FormDialog, Opens } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Loaded } from "../shell/states";
import { RightChoice, RoleChoice } from "./choices";
import { Secret } from "./Secret";
import { type Right, RIGHTS, roleNames } from "./user";

/** Those to one project, for its owners, or else all, for admins. */
export function Invitations({ projectId }: { projectId?: string }) {
  const open = api.useQuery("get", "/api/v1/invitations", {
    params: { query: { project_id: projectId, limit: 1000 } },
  });
  const [made, setMade] = useState<Schemas["NewInvitation"]>();
  const usable = open.data?.items.some(({ id }) => id === made?.id);
  return (
    <Section
      title="Invitations"
      lead="A link lets one person in, within a week: with a new account, or to a project with the one they have."
      actions={
        <Opens label="Invite someone" variant="default" size="xs">
          {(close) => <Invite projectId={projectId} onMade={setMade} onClose={close} />}
        </Opens>
      }
    >
      <Secret label="Invitation link" value={made && usable ? location.origin + made.link : undefined}>
        Send it to them yourself.
      </Secret>
      <Loaded query={open}>
        {({ items }) =>
          items.length ? (
            <Rows
              head={["For", projectId ? "Right" : "Roles", "From", "Expires", ""]}
              rows={items.map((each) => ({
                key: each.id,
                cells: [
                  each.note || "Anyone with the link",
                  projectId ? RIGHTS[each.right] : roleNames(each.roles),
                  each.invited_by,
                  moment(each.expires_at),
                  <DeleteButton
                    verb="Withdraw"
                    what={each.note ? `the invitation for ${each.note}` : "this invitation"}
                    consequence="Its link stops working."
                    remove={() => http.DELETE("/api/v1/invitations/{id}", byId(each.id))}
                  />,
                ],
              }))}
            />
          ) : (
            <Text size="sm" c="dimmed">
              None is open.
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}

function Invite(props: { projectId?: string; onMade: (made: Schemas["NewInvitation"]) => void; onClose: () => void }) {
  const [note, setNote] = useInputState("");
  const [roles, setRoles] = useState<Schemas["Role"][]>(["modeler"]);
  const [right, setRight] = useState<Right>("view");
  const body = { note, roles, right, project_id: props.projectId };
  return (
    <FormDialog
      title="Invite someone"
      verb="Make the link"
      action={() => answer(http.POST("/api/v1/invitations", { body }))}
      after={props.onMade}
      onClose={props.onClose}
    >
      <TextInput label="Whom it is for" data-autofocus value={note} onChange={setNote} />
      {props.projectId ? (
        <RightChoice value={right} onChange={setRight} />
      ) : (
        <RoleChoice value={roles} onChange={setRoles} />
      )}
    </FormDialog>
  );
}
