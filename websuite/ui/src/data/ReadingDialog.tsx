/** The options with which one SimConfig or scenario reads a dataset. The dataset itself is not changed. */
import { Text } from "@mantine/core";
import { useState } from "react";
import { queries } from "../api/client";
import { useProject } from "../projects/project";
import { FormDialog } from "../shell/dialogs";
import { type Dataset, type Options, readingOptions } from "./datasets";
import { Finding } from "./Findings";
import { ReadingFields } from "./ReadingFields";

type Props = {
  dataset: Dataset;
  holder: "SimConfig" | "scenario";
  onApply: (options: Options) => void;
  onClose: () => void;
};

export function ReadingDialog({ dataset, holder, onApply, onClose }: Props) {
  const project = useProject();
  const [options, setOptions] = useState(dataset.options);
  const [resets, setResets] = useState(0);
  const apply = async () =>
    onApply((await queries.fetchQuery(readingOptions(project.id, dataset.id, options))).options);
  return (
    <FormDialog title={`How this ${holder} reads ${dataset.name}`} verb="Apply" action={apply} onClose={onClose}>
      <Text size="sm" c="dimmed">
        This holds only here. The dataset, and all else that uses it, stay as they are.
      </Text>
      {dataset.findings.map((finding) => (
        <Finding
          key={finding.message}
          finding={finding}
          onRemedy={(remedy) => {
            setOptions({ ...options, ...remedy });
            setResets(resets + 1);
          }}
        />
      ))}
      <ReadingFields key={resets} dataset={dataset} options={options} onChange={setOptions} />
    </FormDialog>
  );
}
