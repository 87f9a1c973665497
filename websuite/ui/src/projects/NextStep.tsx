import { Button } from "@mantine/core";
import { IconArrowRight } from "@tabler/icons-react";
import { Link } from "react-router";
import { useProject } from "./project";

export function NextStep({ path, children }: { path: string; children: string }) {
  const { home, canEdit } = useProject();
  return (
    canEdit && (
      <Button variant="light" component={Link} to={`${home}/${path}`} rightSection={<IconArrowRight size={16} />}>
        Next: {children}
      </Button>
    )
  );
}
