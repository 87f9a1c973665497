// Draws a report's figures in the colours of the page, and saves each as SVG or PNG.
const figures = JSON.parse(document.getElementById("figures").textContent);
const style = getComputedStyle(document.documentElement);
const family = "system-ui, sans-serif";
const WITHIN = { orientation: "h", xref: "container", yref: "container", xanchor: "left" }; // places a legend

// Plotly reads tags and entities in a title, and breaks no lines.
function titleOf(text) {
  const lines = text.match(/\S.{0,79}(?=\s|$)|\S{80}/gu) ?? [];
  return lines.map((line) => line.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`));
}

// Nor does it in a legend, which it draws over the axes if it is wider than they are.
function fitLegend(data, layout, width, fontSize) {
  const letters = Math.max(16, Math.floor((width - 56) / (0.56 * fontSize)));
  const lines = new RegExp(`\\S.{0,${letters - 1}}(?= |$)|\\S+`, "gu");
  const named = data.filter(({ name }) => name);
  for (const trace of named) trace.name = trace.name.replaceAll(" <br>", " ");
  if (layout.legend?.y === 1 && named.some(({ name }) => name.length > letters - 12)) {
    Object.assign(layout.legend, { ...WITHIN, x: 0, yanchor: "top", maxheight: 0.45 });
  }
  for (const trace of named) trace.name = trace.name.match(lines)?.join(" <br>");
}

// The saved picture is dark on white, whatever the page is, and shows what the chart is zoomed to.
async function save(plot, format) {
  const title = plot.getAttribute("aria-label");
  const lines = titleOf(title);
  const { data, layout } = structuredClone({ data: plot.data, layout: plot.layout });
  fitLegend(data, layout, 900, 13);
  Object.assign(layout, {
    title: { text: lines.join("<br>"), x: 0.02, y: 0.95, yanchor: "top", font: { size: 17 } },
    legend: { ...layout.legend, ...WITHIN, x: 0.02, y: 0.01, yanchor: "bottom" },
    margin: { l: 24, r: 24, t: 46 + 22 * lines.length, b: 24 },
    font: { family, size: 13, color: "#212529" },
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
  });
  layout.yaxis.gridcolor = "#e3e5e8";
  const size = { width: 900, height: 560, scale: format === "png" ? 2 : 1 };
  const href = await Plotly.toImage({ data, layout }, { format, ...size });
  const name = [...(title.match(/[\p{L}\p{N}]+(?:\.\p{N}+)?/gu) ?? ["chart"]).join("-")].slice(0, 80).join("");
  Object.assign(document.createElement("a"), { href, download: `${name}.${format}` }).click();
}

document.querySelectorAll(".plot").forEach((element, index) => {
  const { data, layout } = figures[index];
  layout.font = { family, size: 11, color: style.getPropertyValue("--dim") };
  layout.yaxis = { ...layout.yaxis, gridcolor: style.getPropertyValue("--line") };
  layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
  layout.hoverlabel = { bgcolor: "#fff", font: { color: "#212529" } };
  fitLegend(data, layout, element.clientWidth, 11);
  Plotly.newPlot(element, data, layout, { responsive: true, displayModeBar: false });
  for (const button of element.parentElement.querySelectorAll("button")) {
    button.addEventListener("click", () => save(element, button.value));
  }
});
