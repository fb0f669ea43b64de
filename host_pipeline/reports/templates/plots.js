const config = { responsive: true, displayModeBar: false };
const font = { family: "system-ui, sans-serif", size: 13, color: "#222" };

function drawFigures(figuresBySection) {
  for (const [section, list] of Object.entries(figuresBySection)) {
    list.forEach((figure, number) => {
      const legend = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" };
      const layout = { font, legend, margin: { l: 60, r: 10, t: 10, b: 45 }, ...figure.layout };
      Plotly.newPlot(`${section}-${number}`, figure.data, layout, config);
    });
  }
}
