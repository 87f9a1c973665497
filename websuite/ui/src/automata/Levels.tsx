/** An automaton on each of its three levels, to read and to download. */
import { Anchor, Button, Group, SegmentedControl, Text } from "@mantine/core";
import { IconDownload } from "@tabler/icons-react";
import type { Schemas } from "../api/client";
import { Code } from "../models/Code";
import { useAddress } from "../shell/address";
import { saveFile } from "../shell/downloads";
import { titled } from "../shell/format";
import { Section } from "../shell/layout";
import type { Translated } from "./translation";

const ABOUT = {
  domain: "In your own words and units.",
  formalism: "The hybrid cellular automaton. To go beyond a domain's words, upload its text as a model.",
  framework: "Processes, and the code that is generated from them. The script needs only NumPy, SciPy and rasterio.",
};

export function Levels({ translated: { sound, marks, current } }: { translated: Translated }) {
  const [chosen, choose] = useAddress("level");
  const documents = sound?.documents ?? [];
  const keyOf = ({ level, title }: Schemas["Document"]) => `${level} ${title}`;
  const shown =
    documents.find((each) => keyOf(each) === chosen) ??
    documents.find(({ level }) => level === (chosen || "formalism")) ??
    documents[0];
  if (!shown) return null;
  const download = (
    <Button
      variant="default"
      size="xs"
      leftSection={<IconDownload size={14} />}
      disabled={!current || !!marks?.length}
      onClick={() => saveFile(shown.file, [shown.text])}
    >
      Download {shown.file}
    </Button>
  );
  return (
    <Section
      title="Levels"
      lead={marks?.length ? "As it was before the mistakes above." : undefined}
      actions={download}
    >
      <Group gap="xs">
        <SegmentedControl
          size="xs"
          aria-label="Level"
          value={shown.level}
          onChange={choose}
          data={[...new Set(documents.map(({ level }) => level))].map((value) => ({ value, label: titled(value) }))}
        />
        <SegmentedControl
          size="xs"
          aria-label="Form"
          value={keyOf(shown)}
          onChange={choose}
          data={documents
            .filter(({ level }) => level === shown.level)
            .map((each) => ({ value: keyOf(each), label: each.title }))}
        />
      </Group>
      <Text size="sm" c="dimmed">
        {ABOUT[shown.level]}{" "}
        <Anchor
          inherit
          underline="always"
          href={`/api/v1/automata/metamodels/${shown.metamodel}`}
          download={`${shown.metamodel}.schema.json`}
        >
          Its metamodel as JSON Schema
        </Anchor>
      </Text>
      <Code key={shown.file} path={shown.file} text={shown.text} />
    </Section>
  );
}
