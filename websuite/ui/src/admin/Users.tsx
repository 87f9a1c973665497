import { Badge, Switch, Text } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { IconKey, IconPencil } from "@tabler/icons-react";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { RoleChoice } from "../accounts/choices";
import { Invitations } from "../accounts/Invitations";
import { Secret } from "../accounts/Secret";
import { roleNames } from "../accounts/user";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { userResource } from "../saving/resources";
import { save } from "../saving/save";
import { useAddress } from "../shell/address";
import { FormDialog, IconButton, useChange } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Pager, SearchBox, usePaging } from "../shell/listing";
import { Loaded, Problem } from "../shell/states";

type User = Schemas["UserView"];

export function Users() {
  const query = { ...usePaging(), search: useAddress("search")[0] };
  const users = api.useQuery(
    "get",
    "/api/v1/admin/users",
    { params: { query } },
    { placeholderData: keepPreviousData },
  );
  const [edited, edit] = useState<User>();
  const reset = useChange((user: User) => answer(http.POST("/api/v1/admin/users/{id}/password-reset", byId(user.id))));
  const row = (user: User) => ({
    key: user.id,
    cells: [
      <>
        {user.name} {user.disabled && <Badge>Disabled</Badge>}
      </>,
      roleNames(user.roles),
      moment(user.created_at),
      <>
        <IconButton label={`Edit ${user.name}`} onClick={() => edit(user)}>
          <IconPencil size={16} />
        </IconButton>
        <IconButton label={`Make a password link for ${user.name}`} onClick={() => reset.mutate(user)}>
          <IconKey size={16} />
        </IconButton>
      </>,
    ],
  });
  return (
    <>
      <Section title="Users" actions={<SearchBox name="search" label="Search by name" />}>
        <Problem error={reset.error} />
        <Secret
          label={`Password link for ${reset.variables?.name}`}
          value={reset.data && location.origin + reset.data.link}
        >
          It sets a new password, once and within a day.
        </Secret>
        <Loaded query={users}>
          {({ items, total }) => (
            <>
              {total ? (
                <Rows head={["Name", "Roles", "Joined", ""]} rows={items.map(row)} />
              ) : (
                <Text size="sm">No name holds that.</Text>
              )}
              <Pager total={total} />
            </>
          )}
        </Loaded>
        {edited && <UserDialog user={edited} onClose={() => edit(undefined)} />}
      </Section>
      <Invitations />
    </>
  );
}

function UserDialog({ user, onClose }: { user: User; onClose: () => void }) {
  const [roles, setRoles] = useState(user.roles);
  const [disabled, setDisabled] = useInputState(user.disabled);
  const [base] = useState({ roles, disabled });
  const store = () => save(userResource(user.id), base, { roles, disabled });
  return (
    <FormDialog title={user.name} verb="Save" action={store} onClose={onClose}>
      <RoleChoice value={roles} onChange={setRoles} />
      <Switch
        label="Disabled"
        description="Signs them out, and ends their tokens and invitations."
        checked={disabled}
        onChange={setDisabled}
      />
    </FormDialog>
  );
}
