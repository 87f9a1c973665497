import { Select } from "@mantine/core";
import { useProject } from "../projects/project";
import { type Dataset, datasetChoices } from "./datasets";

export function AddDataset({
  label,
  among,
  onAdd,
}: {
  label: string;
  among: Dataset[];
  onAdd: (dataset: Dataset) => void;
}) {
  const { id } = useProject();
  if (!among.length) return null;
  return (
    <Select
      key={among.length}
      aria-label={label}
      placeholder={label}
      size="xs"
      searchable
      nothingFoundMessage="No dataset has that name."
      value={null}
      onChange={(chosen) => among.filter((dataset) => dataset.id === chosen).forEach(onAdd)}
      data={[
        { group: "This project", items: datasetChoices(among.filter((dataset) => dataset.project_id === id)) },
        { group: "The catalogue", items: datasetChoices(among.filter((dataset) => dataset.project_id !== id)) },
      ]}
    />
  );
}
