/** Makes a dataset of a further layer of a file that the project has already. */
import { Radio, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { useNavigate } from "react-router";
import { answer, byId, http } from "../api/client";
import { useAll, useProject } from "../projects/project";
import { FormDialog } from "../shell/dialogs";
import { Loaded } from "../shell/states";
import { type Dataset, extentOf, kindOf, layersOfOneFile, pageOf, readingOptions } from "./datasets";

export function AnotherLayerDialog({ dataset, onClose }: { dataset: Dataset; onClose: () => void }) {
  const project = useProject();
  const navigate = useNavigate();
  const [layer, setLayer] = useState("");
  const wholeFile = useQuery(readingOptions(project.id, dataset.id, {}));
  const inUse = layersOfOneFile(dataset, useAll("datasets").data ?? []);
  const option = ([name, content]: [string, Dataset["content"]]) => {
    const present = inUse.find(({ options }) => options.layer === name);
    const holds = [kindOf({ content }), extentOf({ content })].filter(Boolean).join(", ");
    const description = present ? `In the project as ${present.name}` : holds;
    return <Radio key={name} value={name} label={name} description={description} disabled={!!present} />;
  };
  return (
    <FormDialog
      title={`Another layer of ${dataset.file_name}`}
      verb="Add to the project"
      disabled={!layer}
      action={() => answer(http.POST("/api/v1/datasets/{id}/layers", { ...byId(dataset.id), body: { layer } }))}
      after={(added) => navigate(pageOf(added, project))}
      onClose={onClose}
    >
      <Text size="sm" c="dimmed">
        It becomes a dataset of its own, with no second upload. This one stays as it is.
      </Text>
      <Loaded query={wholeFile}>
        {({ content }) =>
          content?.layers ? (
            <Radio.Group label="Layer or sheet" value={layer} onChange={setLayer}>
              <Stack gap="xs" mt="xs">
                {Object.entries(content.layers).map(option)}
              </Stack>
            </Radio.Group>
          ) : (
            <Text size="sm">The file has no other layer.</Text>
          )
        }
      </Loaded>
    </FormDialog>
  );
}
