import { Container } from "@mantine/core";
import { type ReactNode, Suspense } from "react";
import { Outlet } from "react-router";
import { Questions } from "./Questions";
import { Waiting } from "./states";

export const WIDTH = 1500;

export function Main({ children }: { children?: ReactNode }) {
  return (
    <Container component="main" id="main" tabIndex={-1} size={WIDTH} pt="md" pb="xl">
      <Suspense fallback={<Waiting />}>{children ?? <Outlet />}</Suspense>
      <Questions />
    </Container>
  );
}
