/**
 * The addresses of a published page. Other sites may show it in a frame, so it has a router of its own, from which no
 * link leads to a page of someone who is signed in.
 */
import { type RouteObject } from "react-router";
import { page } from "../../shell/routes";
import { Gone } from "./Gone";

export const isVisit = location.pathname.startsWith("/published/") || window.top !== window;

export const visitorRoutes: RouteObject[] = [
  page("/published/:key/:tab?", () => import("./VisitorPage")),
  { path: "*", element: <Gone message="There is no page at this address." /> },
];
