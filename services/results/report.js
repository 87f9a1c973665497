// Draws a report's figures in the colours of the page, and saves each as SVG or PNG.
const figures = JSON.parse(document.getElementById("figures").textContent);
const style = getComputedStyle(document.documentElement);
const family = "system-ui, sans-serif";

// Plotly reads tags and entities in a title, and breaks no lines.
function titleOf(text) {
  const lines = text.match(/\S.{0,79}(?=\s|$)|\S{80}/gu) ?? [];
  return lines.map((line) => line.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`));
}

// The saved picture is dark on white, whatever the page is, and shows what the chart is zoomed to.
async function save(plot, format) {
  const title = plot.getAttribute("aria-label");
  const lines = titleOf(title);
  const layout = structuredClone(plot.layout);
  Object.assign(layout, {
    title: { text: lines.join("<br>"), x: 0.02, y: 0.95, yanchor: "top", font: { size: 17 } },
    legend: { ...layout.legend, yref: "container", y: 0.01, yanchor: "bottom" },
    margin: { l: 24, r: 24, t: 46 + 22 * lines.length, b: 24 },
    font: { family, size: 13, color: "#212529" },
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
  });
  layout.yaxis.gridcolor = "#e3e5e8";
  const size = { width: 900, height: 560, scale: format === "png" ? 2 : 1 };
  const href = await Plotly.toImage({ data: plot.data, layout }, { format, ...size });
  const name = [...(title.match(/[\p{L}\p{N}]+(?:\.\p{N}+)?/gu) ?? ["chart"]).join("-")].slice(0, 80).join("");
  Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
}

document.querySelectorAll(".plot").forEach((element, index) => {
  const { data, layout } = figures[index];
  layout.font = { family, size: 11, color: style.getPropertyValue("--dim") };
  layout.yaxis = { ...layout.yaxis, gridcolor: style.getPropertyValue("--line") };
  layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
  layout.hoverlabel = { bgcolor: "#fff", font: { color: "#212529" } };
  Plotly.newPlot(element, data, layout, { responsive: true, displayModeBar: false });
  for (const button of element.parentElement.querySelectorAll("button")) {
    button.addEventListener("click", () => save(element, button.value));
  }
});
