/** An experiment's results, from props alone, so that a published page shows them as the experiment's own does. */
import { Badge, Group, Stack, Table as Grid, Text, Title, VisuallyHidden } from "@mantine/core";
import type { ReactNode } from "react";
import type { Schemas } from "../api/client";
import { Figures, PanelCard } from "../results/dashboard/PanelCard";
import "../results/results.css";
import { counted } from "../shell/format";
import { Rows, Section } from "../shell/layout";
import { Problem } from "../shell/states";
import { Verdict } from "../shell/Verdict";
import { capitalised, type Row, type Table } from "./experiment";
import "./experiments.css";

type Pictures = Schemas["ExperimentPicture"][];
/** What stands under a row's sentence, such as a button that adds the replicates that it needs. */
type RowAction = (row: Row) => ReactNode;

const VERDICTS: Record<NonNullable<Row["verdict"]>, [label: string, colour: string]> = {
  higher: ["Higher", "orange"],
  lower: ["Lower", "blue"],
  same: ["The same", "gray"],
  too_small_to_matter: ["Too small to matter", "gray"],
  cannot_tell: ["Cannot tell", "yellow"],
};
const BAR_WIDTH = 120;

/** The difference as a dot and its intervals as lines, beside a mark at 0. Its numbers stand in the same row. */
function IntervalBar({ row, reach }: { row: Row; reach: number }) {
  if (row.difference === null) return null;
  const at = (value: number) => (BAR_WIDTH / 2) * (1 + value / reach);
  const line = (low: number | null, high: number | null, width: number) =>
    low !== null && high !== null && <line x1={at(low)} x2={at(high)} y1={9} y2={9} strokeWidth={width} />;
  return (
    <svg className="interval" width={BAR_WIDTH} height={18} aria-hidden>
      <line x1={at(0)} x2={at(0)} y1={0} y2={18} stroke="var(--mantine-color-dimmed)" strokeDasharray="2 2" />
      <g stroke="var(--mantine-primary-color-filled)" fill="var(--mantine-color-body)">
        {line(row.joint_low, row.joint_high, 1)}
        {line(row.low, row.high, 3.5)}
        <circle cx={at(row.difference)} cy={9} r={3.5} strokeWidth={2} />
      </g>
    </svg>
  );
}

function runsOf({ replicates, failed, without_value }: Row): string {
  const lost = [failed > 0 && `${failed} failed`, without_value > 0 && `${without_value} with no value`];
  return [replicates.toLocaleString("en"), ...lost].filter(Boolean).join(", ");
}

function percentOf({ percent, difference }: Row): string {
  if (percent === null || !difference) return "";
  return ` (${percent.toLocaleString("en", { maximumSignificantDigits: 2, signDisplay: "exceptZero" })}\u00a0%)`;
}

function Numbers({ rows, comparisons }: { rows: Row[]; comparisons: number }) {
  const ends = rows.flatMap((row) => [row.difference, row.joint_low, row.joint_high]);
  const reach = Math.max(...ends.map((end) => Math.abs(end ?? 0))) || 1;
  const joint = comparisons > 1 ? [`Allowing for ${comparisons} comparisons`] : [];
  return (
    <div style={{ overflowX: "auto", position: "relative" }} tabIndex={0}>
      <Grid className="comparison">
        <Grid.Thead>
          <Grid.Tr>
            {["Variant", "Mean", "Difference", "95 % interval", ...joint, "Runs"].map((title) => (
              <Grid.Th key={title}>{title}</Grid.Th>
            ))}
            <Grid.Th>
              <VisuallyHidden>The interval as a picture</VisuallyHidden>
            </Grid.Th>
          </Grid.Tr>
        </Grid.Thead>
        <Grid.Tbody>
          {rows.map((row) => (
            <Grid.Tr key={row.variant}>
              <Grid.Th scope="row" fz="sm" fw={500} c="var(--mantine-color-text)" w="24%">
                {row.variant}
              </Grid.Th>
              <Grid.Td>{row.texts.mean || "–"}</Grid.Td>
              <Grid.Td>{row.texts.difference + percentOf(row)}</Grid.Td>
              <Grid.Td>{row.texts.interval}</Grid.Td>
              {comparisons > 1 && <Grid.Td>{row.texts.joint_interval}</Grid.Td>}
              <Grid.Td>{runsOf(row)}</Grid.Td>
              <Grid.Td w={BAR_WIDTH + 24}>
                <IntervalBar row={row} reach={reach} />
              </Grid.Td>
            </Grid.Tr>
          ))}
        </Grid.Tbody>
      </Grid>
    </div>
  );
}

function Outcome({ rows, comparisons, action }: { rows: Row[]; comparisons: number; action?: RowAction }) {
  const { outcome, unit } = rows[0]!;
  return (
    <Stack gap="xs" role="group" aria-label={outcome}>
      <Title order={3}>
        {capitalised(outcome)}
        {unit && ` (${unit})`}
      </Title>
      {rows.map(
        (row) =>
          row.verdict && (
            <Group key={row.variant} gap="6px 12px" align="start">
              <Badge variant="dot" color={VERDICTS[row.verdict][1]} tt="none" size="lg" fw={500} flex="none" miw={116}>
                {VERDICTS[row.verdict][0]}
              </Badge>
              <Text flex="1 1 260px" miw={0} style={{ overflowWrap: "anywhere" }}>
                {row.sentence}
              </Text>
              {action?.(row)}
            </Group>
          ),
      )}
      <Numbers rows={rows} comparisons={comparisons} />
    </Stack>
  );
}

/** The sentences and the numbers, with the warnings and the failed runs. */
export function AnswerTable({ table, action }: { table: Table; action?: RowAction }) {
  const outcomes = [...new Set(table.rows.map(({ outcome }) => outcome))];
  const lead = [
    table.is_complete ? "" : "So far: some runs have not ended.",
    `Each variant has ${counted(table.replicates, "run")}, on the same seeds as the baseline.`,
    table.comparisons > 1 ? `The sentences allow for making ${table.comparisons} comparisons at once.` : "",
  ];
  return (
    <Section title="Answer" lead={lead.join(" ")}>
      {table.warnings.map((warning) => (
        <Verdict key={warning} level="warning">
          <span>{warning}</span>
        </Verdict>
      ))}
      <Stack gap="xl">
        {outcomes.map((name) => (
          <Outcome
            key={name}
            rows={table.rows.filter(({ outcome }) => outcome === name)}
            comparisons={table.comparisons}
            action={action}
          />
        ))}
      </Stack>
      <Failures table={table} />
    </Section>
  );
}

export function Failures({ table }: { table: Table }) {
  return table.failures.map(({ variant, count, seeds, failure }, at) => {
    const which = `${count > 1 ? "seeds" : "seed"} ${seeds.join(", ")}${count > seeds.length ? " and more" : ""}`;
    return <Problem key={at} error={failure} title={`${counted(count, "run")} of “${variant}” failed: ${which}`} />;
  });
}

export function AnswerFigures({ figures }: { figures: Pictures }) {
  return (
    <div className="panels">
      {figures.map((picture) => (
        <PanelCard key={[picture.kind, picture.name, picture.variant].join()} {...picture}>
          <Figures drawn={picture} />
        </PanelCard>
      ))}
    </div>
  );
}

/** What each variant changes. */
export function VariantList({ table }: { table: Table }) {
  const rows = table.variants.map(({ name, changes }, at) => ({
    key: name,
    cells: [
      name,
      changes.length
        ? changes.map((change) => (
            <div key={change} style={{ overflowWrap: "anywhere" }}>
              {change}
            </div>
          ))
        : at === 0 && "The baseline, with no changes",
    ],
  }));
  return <Rows head={["Variant", "What it changes"]} rows={rows} />;
}

export function ExperimentAnswer({ table, figures }: { table: Table; figures: Pictures }) {
  return (
    <Stack>
      <AnswerTable table={table} />
      <AnswerFigures figures={figures} />
      <Section title="Variants">
        <VariantList table={table} />
      </Section>
    </Stack>
  );
}
