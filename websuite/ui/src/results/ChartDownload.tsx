/** Saves a chart as SVG or PNG: dark on white whatever the page is, at one size, and under its title. */
import { ActionIcon, Menu } from "@mantine/core";
import { IconDownload } from "@tabler/icons-react";
import { useQueryClient } from "@tanstack/react-query";
import { createContext, type CSSProperties, use } from "react";
import { announce } from "../shell/dialogs";
import { SERIES } from "../shell/theme";
import { type Figure, plainLabel, plotlyQuery, withFittingLegend } from "./plotly";

/** What a page's charts are of, such as "Dry years · run 3". It goes under their titles and into their files' names. */
export const ChartSubject = createContext("");

const [WIDTH, HEIGHT] = [900, 560];

/** Plotly breaks no lines by itself. */
function linesOf(text: string): string[] {
  return (text.match(/\S.{0,79}(?=\s|$)|\S{80}/gu) ?? []).map(plainLabel);
}

/** Only the letters and digits of `text`, and few enough for any file system. */
function wordsOf(text: string): string {
  let kept = "";
  for (const letter of (text.match(/[\p{L}\p{N}]+(?:\.\p{N}+)?/gu) ?? []).join("-")) {
    if (new TextEncoder().encode(kept + letter).length > 110) break;
    kept += letter;
  }
  return kept;
}

function forPaper({ data, layout }: Figure, title: string, subtitle: string) {
  const [head, under] = [linesOf(title), linesOf(subtitle)];
  const axis = { gridcolor: "#e3e5e8", zeroline: false, automargin: true };
  const small = under.map((line) => `<span style="font-size:13px;color:#5c636b">${line}</span>`);
  return {
    data,
    layout: {
      ...layout,
      title: { text: [...head, ...small].join("<br>"), x: 0.02, y: 0.95, yanchor: "top", font: { size: 17 } },
      legend: {
        ...layout.legend,
        xref: "container",
        x: 0.02,
        xanchor: "left",
        yref: "container",
        y: 0.01,
        yanchor: "bottom",
        orientation: "h",
      },
      margin: { l: 24, r: 24, t: 46 + 22 * (head.length + under.length), b: 24 },
      xaxis: { ...layout.xaxis, ...axis },
      yaxis: { ...layout.yaxis, ...axis },
      colorway: SERIES,
      font: { family: "system-ui, sans-serif", size: 13, color: "#212529" },
      paper_bgcolor: "#fff",
      plot_bgcolor: "#fff",
    },
  };
}

type Props = { title: string; note?: string; figure: () => Figure; style?: CSSProperties };

export function ChartDownload({ title, note, figure, style }: Props) {
  const [queries, subject] = [useQueryClient(), use(ChartSubject)];
  const save = async (format: "svg" | "png") => {
    try {
      const plotly = await queries.fetchQuery(plotlyQuery);
      const paper = forPaper(
        withFittingLegend(structuredClone(figure()), WIDTH, 13),
        title,
        [subject, note].filter(Boolean).join(" · "),
      );
      const href = await plotly.toImage(paper, {
        format,
        width: WIDTH,
        height: HEIGHT,
        scale: format === "png" ? 2 : 1,
      });
      const name = [wordsOf(subject), wordsOf(title) || "chart"].filter(Boolean).join("-");
      Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
    } catch (error) {
      announce(`The chart could not be saved. ${error instanceof Error ? error.message : ""}`, "yellow");
    }
  };
  return (
    <Menu position="bottom-end">
      <Menu.Target>
        <ActionIcon
          variant="subtle"
          color="gray"
          size="sm"
          aria-label={`Picture of ${title}`}
          title="Save as SVG or PNG"
          style={style}
        >
          <IconDownload size={14} />
        </ActionIcon>
      </Menu.Target>
      <Menu.Dropdown>
        <Menu.Item onClick={() => void save("svg")}>Save as SVG</Menu.Item>
        <Menu.Item onClick={() => void save("png")}>Save as PNG</Menu.Item>
      </Menu.Dropdown>
    </Menu>
  );
}
