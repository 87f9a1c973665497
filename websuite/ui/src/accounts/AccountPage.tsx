import { Anchor, Checkbox, PasswordInput, Select, Text, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { answer, api, byId, http, type Schemas } from "../api/client";
import { announce, DeleteButton, FormDialog, Opens } from "../shell/dialogs";
import { moment } from "../shell/format";
import { Facts, Page, Rows, Section } from "../shell/layout";
import { Loaded } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { NewPassword } from "./NewPassword";
import { Secret } from "./Secret";
import { roleNames, useUser } from "./user";

export default function AccountPage() {
  const user = useUser();
  return (
    <Page title="Account">
      <Section
        title="Signing in"
        actions={
          <Opens label={user.has_password ? "Change the password" : "Set a password"} variant="default" size="xs">
            {(close) => <PasswordDialog onClose={close} />}
          </Opens>
        }
      >
        <Facts facts={{ Name: user.name, Roles: roleNames(user.roles), Since: moment(user.created_at) }} />
        {!user.has_password && (
          <Verdict level="note">
            You have no password yet, so you can sign in only by the link that MARS prints.
          </Verdict>
        )}
      </Section>
      <Tokens />
    </Page>
  );
}

function PasswordDialog({ onClose }: { onClose: () => void }) {
  const { has_password } = useUser();
  const [current, setCurrent] = useInputState("");
  const [password, setPassword] = useState("");
  return (
    <FormDialog
      title="Your password"
      verb="Save"
      action={() => http.PUT("/api/v1/me/password", { body: { password, current: has_password ? current : null } })}
      after={() => announce("The password is set. Other browsers are signed out.")}
      onClose={onClose}
    >
      {has_password && (
        <PasswordInput
          label="Current password"
          required
          autoComplete="current-password"
          value={current}
          onChange={setCurrent}
        />
      )}
      <NewPassword value={password} onChange={setPassword} />
    </FormDialog>
  );
}

function Tokens() {
  const tokens = api.useQuery("get", "/api/v1/me/tokens", { params: { query: { limit: 1000 } } });
  const [made, setMade] = useState<Schemas["NewToken"]>();
  return (
    <Section
      title="API tokens"
      lead={
        <>
          A token lets a script, R or the mars command act as you. The{" "}
          <Anchor href="/api/reference" inherit>
            API reference
          </Anchor>{" "}
          lists what it can do.
        </>
      }
      actions={
        <Opens label="New token" variant="default" size="xs">
          {(close) => <TokenDialog onMade={setMade} onClose={close} />}
        </Opens>
      }
    >
      <Secret
        label="Your new token"
        value={tokens.data?.items.some(({ id }) => id === made?.id) ? made?.secret : undefined}
      >
        Keep it like a password.
      </Secret>
      <Loaded query={tokens}>
        {({ items }) =>
          items.length ? (
            <Rows
              head={["Name", "May", "Last used", "Expires", ""]}
              rows={items.map((token) => ({
                key: token.id,
                cells: [
                  token.name,
                  token.read_only ? "Read" : "Read and change",
                  token.used_at ? moment(token.used_at) : "Never",
                  token.expires_at ? moment(token.expires_at) : "Never",
                  <DeleteButton
                    verb="Revoke"
                    what={token.name}
                    consequence="Whatever uses this token stops working at once."
                    remove={() => http.DELETE("/api/v1/me/tokens/{id}", byId(token.id))}
                  />,
                ],
              }))}
            />
          ) : (
            <Text size="sm" c="dimmed">
              You have none. Working in the browser needs none.
            </Text>
          )
        }
      </Loaded>
    </Section>
  );
}

const LIFETIMES = { "30": "In 30 days", "90": "In 90 days", "365": "In a year", never: "Never" };

function TokenDialog({ onMade, onClose }: { onMade: (token: Schemas["NewToken"]) => void; onClose: () => void }) {
  const [name, setName] = useInputState("");
  const [days, setDays] = useInputState("90");
  const [readOnly, setReadOnly] = useInputState(false);
  const body = { name, days: Number(days) || null, read_only: readOnly };
  return (
    <FormDialog
      title="New token"
      verb="Create"
      action={() => answer(http.POST("/api/v1/me/tokens", { body }))}
      after={onMade}
      onClose={onClose}
    >
      <TextInput label="Name" description="What will use it." required data-autofocus value={name} onChange={setName} />
      <Select
        label="Expires"
        value={days}
        onChange={setDays}
        data={Object.entries(LIFETIMES).map(([value, label]) => ({ value, label }))}
      />
      <Checkbox label="Read only" checked={readOnly} onChange={setReadOnly} />
    </FormDialog>
  );
}
