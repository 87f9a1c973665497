import { createContext, use } from "react";
import type { Schemas } from "../api/client";

export const UserContext = createContext<Schemas["UserView"] | null>(null);

export function useUser(): Schemas["UserView"] {
  return use(UserContext)!;
}

/** Whether the user has any of the roles. The server decides; this only hides what it would refuse. */
export function useRole(...roles: Schemas["Role"][]): boolean {
  return useUser().roles.some((role) => roles.includes(role));
}

export const ROLES: Record<Schemas["Role"], { label: string; allows: string }> = {
  modeler: { label: "Modeler", allows: "Starts runs" },
  model_developer: { label: "Model developer", allows: "Uploads, edits and shares code, and starts runs" },
  data_scientist: { label: "Data scientist", allows: "Shares datasets in the catalogue" },
  admin: { label: "Admin", allows: "Manages users, workers and storage" },
};

export function roleNames(roles: Schemas["Role"][]): string {
  return roles.map((role) => ROLES[role].label).join(", ") || "None";
}

export type Right = Schemas["MemberView"]["right"];

export const RIGHTS: Record<Right, string> = { view: "Viewer", edit: "Editor", own: "Owner" };
