// Draws each movable figure in place of its still picture, which stays if that fails.
document.querySelectorAll(".movable").forEach(async (figure) => {
  const chart = JSON.parse(figure.dataset.chart);
  const live = figure.appendChild(document.createElement("div"));
  live.className = "live";
  // One panel is laid out for the screen's width. Several are scaled down to it.
  const fits = chart.autosize?.type === "fit" && typeof chart.width === "number";
  if (fits) chart.width = figure.clientWidth || chart.width;
  const { view } = await vegaEmbed(live, chart, {
    mode: "vega-lite",
    renderer: "svg",
    actions: false,
    defaultStyle: false,
  });
  const drawing = live.querySelector("svg");
  for (const name of ["role", "aria-roledescription", "aria-label"]) live.removeAttribute(name);
  drawing.setAttribute("role", "img");
  drawing.setAttribute("aria-label", figure.querySelector("img").alt);
  figure.classList.add("drawn");
  // A finger cannot hover, so a tap writes a mark's tooltip under the figure.
  if (figure.dataset.chart.includes('"tooltip"')) {
    const tapped = Object.assign(document.createElement("p"), { className: "tapped" });
    tapped.setAttribute("aria-live", "polite");
    drawing.after(tapped);
    view.addEventListener("click", (_, item) => {
      const tip = item?.tooltip ?? "";
      const fields = typeof tip === "object" ? Object.entries(tip).map((f) => f.join(": ")) : [tip];
      tapped.textContent = fields.join(" · ");
    });
    live.addEventListener("input", () => (tapped.textContent = "")); // another year's value
  }
  // A phone is turned, the sidebar closes, or a folded solution opens.
  new ResizeObserver(() => {
    if (fits && figure.clientWidth && figure.clientWidth !== chart.width) {
      chart.width = figure.clientWidth;
      view.width(chart.width).runAsync();
    }
  }).observe(figure);
});
