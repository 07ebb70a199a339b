// Takes over each panel that has data. If that fails, the drawn panel stays.

for (const panel of document.querySelectorAll(".tickwalk .panel[data-view]:not(:has(.live))")) {
  const live = element("div", { class: "live" });
  try {
    const view = JSON.parse(panel.dataset.view);
    const viewer = view.book ? new Player(view) : new SeriesPlot(view);
    panel.append(fill(live, {}, [viewer.node]));
    viewer.start();
  } catch (error) {
    live.remove();
    console.error(error);
  }
}
