/** The run page's menu of downloads. */
import { Button, Checkbox, Group, Menu, Modal, NativeSelect, Stack } from "@mantine/core";
import { useDisclosure } from "@mantine/hooks";
import { IconChevronDown, IconDownload } from "@tabler/icons-react";
import { useState } from "react";
import { titled } from "../shell/format";
import { NumberInput } from "../shell/NumberInput";
import { linkTo } from "./address";
import { useViewing } from "./dashboard/Toolbar";
import { isNumber } from "./fieldTypes";
import { type Contents, type Run, useContents } from "./live";
import { placeOf } from "./time";

const FORMATS = { csv: "CSV", parquet: "Parquet", gpkg: "GeoPackage", geotiff: "GeoTIFF", graphml: "GraphML" };
const FORMATS_OF = {
  agents: ["csv", "parquet", "gpkg", "geotiff"],
  links: ["csv", "parquet", "graphml"],
  grid: ["geotiff"],
  indicators: ["csv", "parquet"],
} as const;

/** All that a GeoTIFF can hold as it is. Only rasters list their ticks: other grids are stored when they are due. */
function gridsOf({ indicators, rasters }: Contents): { name: string; ticks?: number[] }[] {
  return indicators
    .filter(({ grid }) => grid)
    .map(({ name }) => ({ name, ticks: rasters.find((raster) => raster.name === name)?.ticks }))
    .filter(({ ticks }) => ticks?.length !== 0);
}

export default function Downloads({ run }: { run: Run }) {
  const contents = useContents(run).data;
  const viewing = useViewing();
  const { compare, band } = viewing;
  const [opened, { open, close }] = useDisclosure();
  const links = contents?.links.filter(({ ticks }) => ticks.length) ?? [];
  const layers = [...(contents?.layers.filter(({ ticks }) => ticks.length) ?? []), ...links];
  const latest = (format: string, { name }: { name: string }) => (
    <Menu.Item key={name} component="a" href={linkTo(`/runs/${run.id}/export`, { format, layer: name })} download>
      {titled(name)}
      {format === "graphml" && " with their agents"}, latest stored tick
    </Menu.Item>
  );
  const rasters = contents ? gridsOf(contents) : [];
  return (
    <>
      <Menu>
        <Menu.Target>
          <Button
            variant="default"
            disabled={!contents}
            leftSection={<IconDownload size={16} />}
            rightSection={<IconChevronDown size={14} />}
          >
            Download
          </Button>
        </Menu.Target>
        <Menu.Dropdown>
          <Menu.Item component="a" href={linkTo(`/runs/${run.id}/report.html`, viewing)} download>
            HTML report, with the dashboard
          </Menu.Item>
          <Menu.Item component="a" href={`/api/v1/runs/${run.id}/odd.md`} download>
            Draft ODD description, as Markdown
          </Menu.Item>
          <Menu.Label>CSV</Menu.Label>
          <Menu.Item component="a" href={linkTo(`/runs/${run.id}/export`, { format: "csv" })} download>
            Indicators
          </Menu.Item>
          {(compare.length > 0 || (band && run.replicate_group)) && (
            <>
              <Menu.Item component="a" href={linkTo(`/runs/${run.id}/lines.csv`, { compare, band })} download>
                All lines, as mean, range and interval
              </Menu.Item>
              <Menu.Item
                component="a"
                href={linkTo(`/runs/${run.id}/lines.csv`, { compare, band, each: true })}
                download
              >
                All lines, run by run
              </Menu.Item>
            </>
          )}
          {layers.map((layer) => latest("csv", layer))}
          {links.length > 0 && <Menu.Label>GraphML</Menu.Label>}
          {links.map((layer) => latest("graphml", layer))}
          {rasters.length > 0 && <Menu.Label>GeoTIFF</Menu.Label>}
          {rasters.map((raster) => latest("geotiff", raster))}
          <Menu.Divider />
          <Menu.Item onClick={open}>Other formats, ticks and fields…</Menu.Item>
        </Menu.Dropdown>
      </Menu>
      {opened && contents && <ExportDialog runId={run.id} contents={contents} onClose={close} />}
    </>
  );
}

function ExportDialog({ runId, contents, onClose }: { runId: string; contents: Contents; onClose: () => void }) {
  const layers = [...contents.layers, ...contents.links].filter(({ ticks }) => ticks.length);
  const stored = [...layers, ...gridsOf(contents)];
  const [name, setName] = useState(stored[0]?.name ?? "");
  const [asked, setFormat] = useState("csv");
  const [ticked, setFields] = useState<string[]>([]);
  const [span, setSpan] = useState<(number | string)[]>(["", ""]);
  const layer = layers.find((each) => each.name === name);
  const chosen = stored.find((each) => each.name === name);
  const formats = FORMATS_OF[layer ? ("tails" in layer ? "links" : "agents") : chosen ? "grid" : "indicators"];
  const format = formats.find((each) => each === asked) ?? formats[0];
  const offered = (layer?.fields ?? []).filter(
    (field) => !["id", "x", "y"].includes(field.name) && (format !== "geotiff" || isNumber(field)),
  );
  const fields = ticked.filter((each) => offered.some((field) => field.name === each));
  const [first_tick, last_tick] = span.map((end) => (end === "" ? undefined : Number(end)));
  const [from, to] = [first_tick ?? 0, last_tick ?? Infinity];
  const nearest = chosen?.ticks ? chosen.ticks[placeOf(chosen.ticks, to)]! : Math.min(to, contents.tick);
  const isSpan = span.some((end) => end !== "") && chosen?.ticks?.some((tick) => from <= tick && tick < nearest);
  const problem =
    nearest < from || nearest > to
      ? "Nothing is stored between these ticks."
      : format === "graphml" && isSpan && "GraphML holds one tick. Give the same twice.";
  return (
    <Modal opened onClose={onClose} title="Export results">
      <Stack gap="sm">
        <Group grow align="start">
          <NativeSelect
            label="What"
            data={[
              ...stored.map((each) => ({ value: each.name, label: titled(each.name) })),
              { value: "", label: "Indicators" },
            ]}
            value={name}
            onChange={(event) => {
              setName(event.currentTarget.value);
              setFields([]);
            }}
          />
          <NativeSelect
            label="Format"
            data={formats.map((value) => ({ value, label: FORMATS[value] }))}
            value={format}
            onChange={(event) => setFormat(event.currentTarget.value)}
          />
        </Group>
        <Group grow align="start">
          {["From tick", "To tick"].map((label, end) => (
            <NumberInput
              key={label}
              label={label}
              description={end === 0 && (chosen ? "Both empty: the latest" : "Both empty: all")}
              error={end === 1 && problem}
              allowDecimal={false}
              allowNegative={false}
              max={contents.tick}
              value={span[end]}
              onChange={(value) => setSpan(span.with(end, value))}
            />
          ))}
        </Group>
        {layer && offered.length > 0 && (
          <Checkbox.Group
            label="Fields"
            description={format === "geotiff" ? "None chosen: the number of agents in each cell" : "None chosen: all"}
            value={fields}
            onChange={setFields}
          >
            <Group gap="xs" my={4}>
              {offered.map((field) => (
                <Checkbox key={field.name} size="xs" value={field.name} label={field.name} />
              ))}
            </Group>
          </Checkbox.Group>
        )}
        <Group justify="end" gap="xs">
          <Button variant="default" onClick={onClose}>
            Close
          </Button>
          <Button
            component="a"
            disabled={Boolean(problem)}
            href={
              problem
                ? undefined
                : linkTo(`/runs/${runId}/export`, { format, layer: chosen?.name, fields, first_tick, last_tick })
            }
            download
          >
            Download
          </Button>
        </Group>
      </Stack>
    </Modal>
  );
}
