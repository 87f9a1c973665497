/** The text of a report. The server sends it as plain data, and all of it stays text. */
import { Code, List, Table, Text } from "@mantine/core";
import type { Schemas } from "../../api/client";
import { Section } from "../../shell/layout";

type Chapter = Schemas["Chapter"];
type Block = NonNullable<Chapter["blocks"]>[number];

export function Chapters({ chapters }: { chapters: Chapter[] }) {
  return chapters.map(({ title, blocks = [] }) => (
    <Section key={title} title={title}>
      {blocks.map((block, at) => (
        <Part key={at} block={block} title={title} />
      ))}
    </Section>
  ));
}

function Part({ block, title }: { block: Block; title: string }) {
  if ("rows" in block) return <Grid grid={block} title={title} />;
  if ("items" in block)
    return (
      <List size="sm" type={block.numbered ? "ordered" : "unordered"}>
        {block.items.map((item, at) => (
          <List.Item key={at}>{item}</List.Item>
        ))}
      </List>
    );
  if (block.kind === "verbatim")
    return (
      <Code block style={{ whiteSpace: "pre-wrap", overflowWrap: "anywhere" }}>
        {block.text}
      </Code>
    );
  return (
    <Text size="sm" className="prose" style={{ overflowWrap: "anywhere" }}>
      {block.text}
    </Text>
  );
}

function Grid({ grid: { head = [], rows, hashes = [] }, title }: { grid: Schemas["Grid"]; title: string }) {
  const cell = (row: string[], column: number) =>
    !head.length && column === 0 ? (
      <Table.Th key={column} scope="row">
        {row[0]}
      </Table.Th>
    ) : (
      <Table.Td key={column} className={hashes.includes(head[column] ?? row[0]!) ? "hash" : undefined}>
        {row[column]}
      </Table.Td>
    );
  return (
    <div className="facts" role="group" aria-label={title} tabIndex={0}>
      <Table>
        {head.length > 0 && (
          <Table.Thead>
            <Table.Tr>
              {head.map((name) => (
                <Table.Th key={name}>{name}</Table.Th>
              ))}
            </Table.Tr>
          </Table.Thead>
        )}
        <Table.Tbody>
          {rows.map((row, at) => (
            <Table.Tr key={at}>{row.map((_, column) => cell(row, column))}</Table.Tr>
          ))}
        </Table.Tbody>
      </Table>
    </div>
  );
}
