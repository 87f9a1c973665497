/** Shows the chapters of a report, which the server gives as plain data. */
import { Code, List, Stack, Table, Text, Title } from "@mantine/core";
import type { Schemas } from "../api/client";

export type Chapter = Schemas["Chapter"];
type Block = Chapter["blocks"][number];

function TextTable({ table }: { table: Schemas["TextTable"] }) {
  const { head, rows, hashes, marked } = table;
  return (
    <div style={{ overflowX: "auto" }} tabIndex={0}>
      <Table verticalSpacing={4} style={{ whiteSpace: "pre-line" }}>
        {head.length > 0 && (
          <Table.Thead>
            <Table.Tr>
              {head.map((title) => (
                <Table.Th key={title}>{title}</Table.Th>
              ))}
            </Table.Tr>
          </Table.Thead>
        )}
        <Table.Tbody style={{ verticalAlign: "top" }}>
          {rows.map((row, at) => (
            <Table.Tr key={at}>
              {row.map((text, column) =>
                !head.length && !column ? (
                  <Table.Th key={column} scope="row" w={140}>
                    {text}
                  </Table.Th>
                ) : (
                  <Table.Td
                    key={column}
                    fw={marked.includes(at) && column < 2 ? 600 : undefined}
                    miw={text.length > 30 ? 200 : undefined}
                  >
                    {hashes.includes(head[column] ?? row[0]!) ? (
                      <code style={{ wordBreak: "break-all" }}>{text}</code>
                    ) : (
                      text
                    )}
                  </Table.Td>
                ),
              )}
            </Table.Tr>
          ))}
        </Table.Tbody>
      </Table>
    </div>
  );
}

function Part({ block }: { block: Block }) {
  switch (block.kind) {
    case "table":
      return <TextTable table={block} />;
    case "listing":
      return (
        <List size="sm" type={block.numbered ? "ordered" : "unordered"} maw={820}>
          {block.items.map((item, at) => (
            <List.Item key={at}>{item}</List.Item>
          ))}
        </List>
      );
    case "verbatim":
      return (
        <Code block style={{ whiteSpace: "pre-wrap", overflowWrap: "anywhere" }}>
          {block.text}
        </Code>
      );
    case "for_author":
      return (
        <Text size="sm" maw={820} px="xs" py={4} bg="#c49a1c1a" style={{ borderLeft: "3px solid #c49a1c" }}>
          <b>For the author:</b> {block.text}
        </Text>
      );
    case "paragraph":
      return (
        <Text size="sm" maw={820} style={{ overflowWrap: "anywhere" }}>
          {block.text}
        </Text>
      );
  }
}

/** What stands under a chapter's heading, which has the rank `order`. */
export function ChapterBody({ chapter, order = 2 }: { chapter: Chapter; order?: number }) {
  return (
    <>
      {chapter.blocks.map((block, at) => (
        <Part key={at} block={block} />
      ))}
      <Chapters chapters={chapter.parts} order={order + 1} />
    </>
  );
}

export function Chapters({ chapters, order = 2 }: { chapters: Chapter[]; order?: number }) {
  return chapters.map((chapter, at) => (
    <Stack key={at} gap="xs" mt="xs" miw={0}>
      <Title order={Math.min(order, 6) as 2} fz={order > 3 ? "sm" : undefined} c={order > 3 ? "dimmed" : undefined}>
        {chapter.title}
      </Title>
      <ChapterBody chapter={chapter} order={order} />
    </Stack>
  ));
}
