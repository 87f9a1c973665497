import { Autocomplete, Select, Text } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { useState } from "react";
import { useNavigate } from "react-router";
import { RightChoice } from "../accounts/choices";
import { Invitations } from "../accounts/Invitations";
import { type Right, RIGHTS, useUser } from "../accounts/user";
import { api, http, inProject } from "../api/client";
import { PagesOfProject } from "../publishing/PageList";
import { memberResource } from "../saving/resources";
import { save } from "../saving/save";
import { DeleteButton, FormDialog, Opens, SETTLED, useChange } from "../shell/dialogs";
import { Facts, Page, Rows, Section } from "../shell/layout";
import { Loaded, Problem } from "../shell/states";
import { DeleteProjectDialog } from "./DeleteDialog";
import { useProject } from "./project";
import { ProjectDialog } from "./ProjectDialog";

const MEMBER = "/api/v1/projects/{project_id}/members/{user_id}";

export default function SettingsPage() {
  const project = useProject();
  const navigate = useNavigate();
  return (
    <Page title="Settings">
      <Section
        title="Name and description"
        actions={
          project.canEdit && (
            <Opens label="Edit" variant="default" size="xs">
              {(close) => <ProjectDialog project={project} onClose={close} />}
            </Opens>
          )
        }
      >
        <Facts facts={{ Name: project.name, Description: project.description }} />
      </Section>
      <Members />
      {project.isOwner && <Invitations projectId={project.id} />}
      <PagesOfProject />
      {project.isOwner && (
        <Section
          title="Delete this project"
          lead="With all that it holds, for every member."
          actions={
            <Opens label="Delete" variant="default" size="xs">
              {(close) => (
                <DeleteProjectDialog project={project} leave={() => navigate("/", SETTLED)} onClose={close} />
              )}
            </Opens>
          }
        />
      )}
    </Page>
  );
}

function Members() {
  const { id: project_id, isOwner } = useProject();
  const me = useUser();
  const navigate = useNavigate();
  const members = api.useQuery("get", "/api/v1/projects/{project_id}/members", {
    params: { path: { project_id }, query: { limit: 1000 } },
  });
  const of = (user_id: string) => ({ params: { path: { project_id, user_id } } });
  const grant = useChange(({ id, before, right }: { id: string; before: Right; right: Right }) =>
    save(memberResource(project_id, id), { right: before }, { right }, { names: RIGHTS }),
  );
  return (
    <Section
      title="Members"
      actions={
        isOwner && (
          <Opens label="Add a member" variant="default" size="xs">
            {(close) => <MemberDialog onClose={close} />}
          </Opens>
        )
      }
    >
      <Problem error={grant.error} />
      <Loaded query={members}>
        {({ items }) => (
          <Rows
            head={["Name", "Right", ""]}
            rows={items.map(({ user_id: id, name, right }) => ({
              key: id,
              cells: [
                id === me.id ? `${name} (you)` : name,
                isOwner ? (
                  <Select
                    aria-label={`Right of ${name}`}
                    size="xs"
                    w={120}
                    value={right}
                    onChange={(chosen) => grant.mutate({ id, before: right, right: chosen as Right })}
                    data={Object.entries(RIGHTS).map(([value, label]) => ({ value, label }))}
                  />
                ) : (
                  RIGHTS[right]
                ),
                (isOwner || id === me.id) && (
                  <DeleteButton
                    verb={id === me.id ? "Leave" : "Remove"}
                    what={id === me.id ? "this project" : name}
                    consequence="Access to the project ends at once. What was made in it stays."
                    remove={() => http.DELETE(MEMBER, of(id))}
                    leave={() => id === me.id && navigate("/", SETTLED)}
                  />
                ),
              ],
            }))}
          />
        )}
      </Loaded>
      {!isOwner && (
        <Text size="sm" c="dimmed">
          An owner can add members and change their rights.
        </Text>
      )}
    </Section>
  );
}

function MemberDialog({ onClose }: { onClose: () => void }) {
  const project = useProject();
  const [name, setName] = useState("");
  const [right, setRight] = useState<Right>("view");
  const [search] = useDebouncedValue(name, 200);
  const people = api.useQuery(
    "get",
    "/api/v1/users",
    { params: { query: { search, limit: 8 } } },
    { enabled: !!search },
  );
  const add = () =>
    http.POST("/api/v1/projects/{project_id}/members", { ...inProject(project.id), body: { name, right } });
  return (
    <FormDialog title="Add a member" verb="Add" action={add} onClose={onClose}>
      <Autocomplete
        label="Name"
        description="Of someone who has an account."
        required
        maxLength={200}
        data-autofocus
        value={name}
        onChange={setName}
        data={people.data?.items.map((person) => person.name).filter((each) => each !== name)}
      />
      <RightChoice value={right} onChange={setRight} />
    </FormDialog>
  );
}
