// Draws figures with plotly, which is large, so no view waits for it before showing its text.

import { h } from "./dom.js";

const OPTIONS = { displayModeBar: false, responsive: true, showTips: false };
const PRELOAD_AFTER = 1500;  // milliseconds

const figures = new Map();
let loading, preloading;

// Returns the place for a figure. `drawPlots` fills it once it is on the page.
export function plot(label, figure) {
  figures.set(label, figure);
  return h("div.plot", { "data-key": label, "data-keep": true, role: "img", "aria-label": label });
}

export async function drawPlots() {
  if (!document.querySelector(".plot")) {
    preloading ??= setTimeout(() => (loading ??= loadPlotly()).catch(() => {}), PRELOAD_AFTER);
    return;
  }
  await (loading ??= loadPlotly());
  for (const element of document.querySelectorAll(".plot")) {
    const isBeingRead = element.data && element.matches(":hover") && matchMedia("(hover: hover)").matches;
    if (isBeingRead) continue;
    const { data, layout } = figures.get(element.dataset.key)();
    element.style.height = `${layout.height}px`;
    await Plotly.react(element, data, layout, OPTIONS);
  }
}

export function clearPlots() {
  for (const element of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(element);
  figures.clear();
}

function loadPlotly() {
  return new Promise((onload, reject) => {
    const onerror = () => {
      loading = undefined;
      reject(new Error("Cannot load the charts."));
    };
    document.head.append(h("script", { src: "plotly.js", onload, onerror }));
  });
}
