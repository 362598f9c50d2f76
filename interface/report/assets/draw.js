// Each chart's figure is in the element after it. One that fails leaves the others standing.
for (const chart of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  const config = {
    displaylogo: false,
    modeBarButtons: [["toImage"]],
    toImageButtonOptions: { filename: "chart", scale: 3 },
  };
  Promise.resolve()
    .then(() => Plotly.newPlot(chart, figure.data, figure.layout, config))
    .catch((error) => {
      chart.textContent = "This chart could not be drawn.";
      console.error(error);
    });
}
