import { Navigate, useParams } from "react-router";
import { useRole } from "../accounts/user";
import { LinkTabs, Page } from "../shell/layout";
import { Empty } from "../shell/states";
import { Audit } from "./Audit";
import { Publishing } from "./Publishing";
import { Storage } from "./Storage";
import { Users } from "./Users";
import { Workers } from "./Workers";

const TABS = [
  { path: "users", label: "Users", View: Users },
  { path: "workers", label: "Workers", View: Workers },
  { path: "storage", label: "Storage", View: Storage },
  { path: "publishing", label: "Publishing", View: Publishing },
  { path: "audit", label: "Audit log", View: Audit },
];

export default function AdminPage() {
  const { tab } = useParams();
  const admin = useRole("admin");
  const View = TABS.find(({ path }) => path === tab)?.View;
  if (!View) return <Navigate to="/admin/users" replace />;
  return (
    <Page title="Admin">
      {admin ? (
        <>
          <LinkTabs label="Admin" ruled tabs={TABS.map(({ path, label }) => ({ to: `/admin/${path}`, label }))} />
          <View />
        </>
      ) : (
        <Empty title="This page is for admins">An admin can give you that role.</Empty>
      )}
    </Page>
  );
}
