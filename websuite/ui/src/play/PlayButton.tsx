import { Button, type ButtonProps } from "@mantine/core";
import { IconAdjustmentsHorizontal } from "@tabler/icons-react";
import { Link } from "react-router";
import type { Schemas } from "../api/client";
import { useModels, useProject } from "../projects/project";

type Props = { config?: Schemas["SimConfigView"]; planId?: string; isNamed?: boolean } & ButtonProps;

/** Leads to a SimConfig's play, if the user may start one and the model can be played. */
export function PlayButton({ config, planId, isNamed, ...look }: Props) {
  const { home, canRun } = useProject();
  const published = useModels().data?.find(({ id }) => id === config?.model_id)?.interface;
  if (!config || !canRun || !published || published.kind === "coupled") return null;
  return (
    <Button
      variant="default"
      component={Link}
      to={`${home}/shuttle/${config.id}/play${planId ? `?plan=${planId}` : ""}`}
      leftSection={!isNamed && <IconAdjustmentsHorizontal size={16} />}
      aria-label={isNamed ? `Play ${config.name}` : undefined}
      {...look}
    >
      Play
    </Button>
  );
}
