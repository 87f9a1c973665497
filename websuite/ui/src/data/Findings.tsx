import { Button, Group, Stack } from "@mantine/core";
import type { ReactNode } from "react";
import type { Schemas } from "../api/client";
import { useChange } from "../shell/dialogs";
import { Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { plain } from "../shell/wording";
import type { Dataset, Options } from "./datasets";

type Props = {
  finding: Schemas["Finding"];
  /** Given where the user may change how the dataset is read, which turns each remedy into a button. */
  onRemedy?: (options: Options) => unknown;
  heading?: ReactNode;
};

export function Finding({ finding, onRemedy, heading }: Props) {
  const apply = useChange(async (remedy: Schemas["Remedy"]) => void (await onRemedy?.(remedy.options)));
  return (
    <Verdict level={finding.severity}>
      <Stack gap={4}>
        {heading && <div>{heading}</div>}
        {plain(finding.message)}
        {onRemedy && finding.remedies.length > 0 && (
          <Group gap={6} mt={2}>
            {finding.remedies.map((remedy) => (
              <Button
                key={remedy.label}
                size="xs"
                variant="default"
                disabled={apply.isPending}
                loading={apply.isPending && apply.variables.label === remedy.label}
                onClick={() => apply.mutate(remedy)}
              >
                {remedy.label}
              </Button>
            ))}
          </Group>
        )}
        <Problem error={apply.error} />
      </Stack>
    </Verdict>
  );
}

export function Readiness({ dataset }: { dataset: Dataset }) {
  if (!dataset.ready) return <Verdict level="error">Needs your input</Verdict>;
  return dataset.findings.length ? (
    <Verdict level="warning">Worth a look</Verdict>
  ) : (
    <Verdict level="good">Ready</Verdict>
  );
}
