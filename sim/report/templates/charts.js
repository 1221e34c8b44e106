const PRINT_WIDTH = 960; // as in style.css
// The buttons are named one by one, since Plotly's own choice may include one that uploads the plot.
const config = { displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], showTips: false };
const charts = [...document.querySelectorAll(".chart")];

function draw(chart, width) {
  if (chart.layout) return chart.layout.width === width ? null : Plotly.relayout(chart, { width });
  const { data, layout } = JSON.parse(chart.closest("figure").querySelector("script").textContent);
  return Plotly.newPlot(chart, data, { ...layout, width }, config);
}

async function fit() {
  for (const chart of charts) {
    await draw(chart, matchMedia("print").matches ? PRINT_WIDTH : chart.clientWidth);
    await new Promise((next) => setTimeout(next)); // the text can be read while the plots arrive
  }
  document.body.dataset.ready = "yes";
}

let pause;
addEventListener("resize", () => {
  clearTimeout(pause);
  pause = setTimeout(fit, 150);
});
addEventListener("beforeprint", () => charts.forEach((chart) => draw(chart, PRINT_WIDTH)));
addEventListener("afterprint", fit);
fit();
