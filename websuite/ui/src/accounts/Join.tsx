/** An invitation's page: it makes an account, or brings one that exists into the invitation's project. */
import { Anchor, PasswordInput, Text, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState } from "react";
import { Link, useNavigate } from "react-router";
import { answer, api, http, type Schemas } from "../api/client";
import { Main } from "../shell/Main";
import { Missing, Waiting } from "../shell/states";
import { NewPassword } from "./NewPassword";
import { Door, useSecret } from "./SignIn";
import { RIGHTS } from "./user";

type Invited = { secret: string; offer: Schemas["Offer"] };

export function Join() {
  const secret = useSecret("invitation");
  return <Invitation key={secret} secret={secret} />;
}

function Invitation({ secret }: { secret: string }) {
  const offer = api.useQuery("post", "/api/v1/invitations/preview", { body: { secret } }, { staleTime: "static" });
  const session = api.useQuery("get", "/api/v1/session");
  const [chosen, choose] = useState<"new" | "existing">();
  if (offer.isPending || session.isPending) return <Main>{<Waiting />}</Main>;
  const user = session.data?.user?.name;
  if (offer.error && user)
    return (
      <Main>
        <Missing message={offer.error.message} />
      </Main>
    );
  const toProject = !!offer.data?.project_name;
  if (offer.data && toProject && (chosen ?? (user ? "existing" : "new")) === "existing")
    return <WithAccount secret={secret} offer={offer.data} user={user} onOther={() => choose("new")} />;
  return (
    <NewAccount
      secret={secret}
      offer={offer.data}
      problem={offer.error as Error | null}
      user={user}
      onOther={toProject ? () => choose("existing") : undefined}
    />
  );
}

function Offered({ offer }: { offer: Schemas["Offer"] }) {
  return (
    <Text size="sm">
      {offer.invited_by ?? "An admin"} invites you
      {offer.project_name && ` to the project “${offer.project_name}”, as ${RIGHTS[offer.right].toLowerCase()}`}.
    </Text>
  );
}

function Other({ onClick, children }: { onClick: () => void; children: string }) {
  return (
    <Anchor component="button" type="button" inherit onClick={onClick}>
      {children}
    </Anchor>
  );
}

function NewAccount(props: {
  secret: string;
  offer?: Schemas["Offer"];
  problem: Error | null;
  user?: string;
  onOther?: () => void;
}) {
  const { secret, offer, problem, user, onOther } = props;
  const navigate = useNavigate();
  const [name, setName] = useInputState("");
  const [password, setPassword] = useInputState("");
  const enter = async () => {
    await http.POST("/api/v1/invitations/accept", { body: { secret, name, password } });
    await navigate("/", { replace: true, flushSync: true });
  };
  const hint = onOther ? (
    <Other onClick={onOther}>I have an account already</Other>
  ) : (
    user && (
      <>
        You are signed in as {user}, and need no invitation.{" "}
        <Anchor component={Link} to="/" inherit underline="always">
          Go to your projects
        </Anchor>
      </>
    )
  );
  return (
    <Door title="Join MARS" verb="Create the account" enter={enter} problem={problem} hint={hint}>
      {offer && <Offered offer={offer} />}
      <TextInput
        label="Name"
        description="You sign in with it."
        required
        autoComplete="username"
        value={name}
        onChange={setName}
      />
      <NewPassword value={password} onChange={setPassword} />
    </Door>
  );
}

function WithAccount({ secret, offer, user, onOther }: Invited & { user?: string; onOther: () => void }) {
  const navigate = useNavigate();
  const [name, setName] = useInputState("");
  const [password, setPassword] = useInputState("");
  const enter = async () => {
    if (!user) await http.POST("/api/v1/session", { body: { name, password } });
    const { project_id } = await answer(http.POST("/api/v1/invitations/join", { body: { secret } }));
    await navigate(`/projects/${project_id}`, { replace: true, flushSync: true });
  };
  return (
    <Door
      title="Join the project"
      verb={user ? "Accept the invitation" : "Sign in and accept"}
      enter={enter}
      hint={<Other onClick={onOther}>Create a new account instead</Other>}
    >
      <Offered offer={offer} />
      {user ? (
        <Text size="sm">You are signed in as {user}. Your roles stay as they are.</Text>
      ) : (
        <>
          <TextInput label="Name" required autoComplete="username" value={name} onChange={setName} />
          <PasswordInput
            label="Password"
            required
            autoComplete="current-password"
            value={password}
            onChange={setPassword}
          />
        </>
      )}
    </Door>
  );
}
