import {
  Anchor,
  Button,
  Container,
  Group,
  Menu,
  Text,
  useComputedColorScheme,
  useMantineColorScheme,
} from "@mantine/core";
import { IconChevronDown, IconMoon, IconSun } from "@tabler/icons-react";
import { Link, Outlet, ScrollRestoration } from "react-router";
import { SignIn } from "../accounts/SignIn";
import { UserContext } from "../accounts/user";
import { api } from "../api/client";
import { IconButton } from "./dialogs";
import { LinkTabs } from "./layout";
import logo from "./logo.svg";
import { Main, WIDTH } from "./Main";
import { Loaded } from "./states";

export function App({ linkProblem }: { linkProblem: Error | null }) {
  const session = api.useQuery("get", "/api/v1/session");
  if (!session.data) return <Main>{<Loaded query={session}>{() => null}</Loaded>}</Main>;
  const { user } = session.data;
  if (!user) return <SignIn linkProblem={linkProblem} />;
  return (
    <UserContext value={user}>
      <Header name={user.name} admin={user.roles.includes("admin")} />
      <Outlet />
      <ScrollRestoration />
    </UserContext>
  );
}

function Header({ name, admin }: { name: string; admin: boolean }) {
  const signOut = api.useMutation("delete", "/api/v1/session", {
    onSuccess: () => {
      sessionStorage.clear();
      location.assign("/");
    },
  });
  const { setColorScheme } = useMantineColorScheme();
  const other = useComputedColorScheme() === "dark" ? "light" : "dark";
  const tabs = [
    { to: "/", label: "Projects", end: true },
    { to: "/catalogue", label: "Catalogue" },
    ...(admin ? [{ to: "/admin", label: "Admin" }] : []),
  ];
  return (
    <header className="bar">
      <Container size={WIDTH}>
        <Group h={48} wrap="nowrap">
          <Anchor href="#main" className="skip" size="sm">
            Skip to the content
          </Anchor>
          <Anchor component={Link} to="/" c="inherit" underline="never" flex="none">
            <Group gap="xs">
              <img src={logo} alt="" width={24} height={24} />
              <Text fw={700}>MARS</Text>
            </Group>
          </Anchor>
          <LinkTabs label="Main" tabs={tabs} />
          <Group gap={4} ml="auto" wrap="nowrap">
            <IconButton label={`Switch to ${other} colours`} onClick={() => setColorScheme(other)}>
              {other === "dark" ? <IconMoon size={18} /> : <IconSun size={18} />}
            </IconButton>
            <Menu>
              <Menu.Target>
                <Button variant="subtle" color="gray" size="xs" maw={220} rightSection={<IconChevronDown size={14} />}>
                  {name}
                </Button>
              </Menu.Target>
              <Menu.Dropdown>
                <Menu.Item component={Link} to="/account">
                  Account and tokens
                </Menu.Item>
                <Menu.Item onClick={() => signOut.mutate({})}>Sign out</Menu.Item>
              </Menu.Dropdown>
            </Menu>
          </Group>
        </Group>
      </Container>
    </header>
  );
}
