// Draws a report's figures, in the colours of the page.
const figures = JSON.parse(document.getElementById("figures").textContent);
const style = getComputedStyle(document.documentElement);
document.querySelectorAll(".plot").forEach((element, index) => {
  const { data, layout } = figures[index];
  layout.font = { family: "system-ui, sans-serif", size: 11, color: style.getPropertyValue("--dim") };
  layout.yaxis.gridcolor = style.getPropertyValue("--line");
  layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
  layout.hoverlabel = { bgcolor: "#fff", font: { color: "#212529" } };
  Plotly.newPlot(element, data, layout, { responsive: true, displayModeBar: false });
});
