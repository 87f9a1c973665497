import "@mantine/core/styles.css";
import "@mantine/dropzone/styles.css";
import "@mantine/notifications/styles.css";
import "./shell/shell.css";
import { MantineProvider } from "@mantine/core";
import { Notifications } from "@mantine/notifications";
import { QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { createBrowserRouter } from "react-router";
import { RouterProvider } from "react-router/dom";
import { Join } from "./accounts/Join";
import { followSignInLink, Reset } from "./accounts/SignIn";
import { queries } from "./api/client";
import { isVisit, visitorRoutes } from "./publishing/visitor/routes";
import { App } from "./shell/App";
import { watchDownloads } from "./shell/downloads";
import { page, routes } from "./shell/routes";
import { theme, variables } from "./shell/theme";

watchDownloads();
const linkProblem = isVisit ? null : await followSignInLink();
const appRoutes = [
  { path: "/join", element: <Join /> },
  { path: "/reset", element: <Reset /> },
  page("/play", () => import("./behaviour/PlayPage")),
  { element: <App linkProblem={linkProblem} />, children: routes },
];
const router = createBrowserRouter(isVisit ? visitorRoutes : appRoutes);

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <MantineProvider theme={theme} cssVariablesResolver={variables} defaultColorScheme="auto">
      <QueryClientProvider client={queries}>
        <Notifications position="bottom-left" limit={2} />
        <RouterProvider router={router} />
      </QueryClientProvider>
    </MantineProvider>
  </StrictMode>,
);
