// Turns what the API gives into plotly's figures.

import { figure, name, tone } from "./words.js";

const OFF = -2, NO_MODE = -1;
const TRACK = 116, EVP = 56, MODES = 22, GAP = 34, MARGIN = { l: 56, r: 18, t: 30, b: 44 };  // pixels

const colour = (role) => getComputedStyle(document.documentElement).getPropertyValue(`--${role}`).trim();
// Plotly reads some tags in its texts, and %{…} in a template.
const text = (words) => words.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
// It knows no time zones, so it is given local time as if that were UTC.
const local = (seconds) => seconds * 1000 - new Date(seconds * 1000).getTimezoneOffset() * 60_000;
const axis = (more) => ({ gridcolor: colour("grid"), zeroline: false, ticklabelstandoff: 6, fixedrange: true, automargin: true, ...more });
const line = (role, width = 1.5) => ({ mode: "lines", line: { color: colour(role), width } });

function frame(height, more) {
  return {
    height, margin: MARGIN, showlegend: false, uirevision: true, shapes: [], annotations: [], hovermode: "x",
    paper_bgcolor: "transparent", plot_bgcolor: "transparent", dragmode: matchMedia("(hover: hover)").matches && "zoom",
    font: { color: colour("faint"), family: getComputedStyle(document.body).fontFamily, size: 11.5 },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { color: colour("ink") } },
    ...more,
  };
}

function caption(words, top) {
  const font = { color: colour("ink"), size: 12.5 };
  return { text: words, font, xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom", showarrow: false };
}

function level(yref, y, role, label, side, yanchor = "bottom") {
  const font = { color: colour(role), size: 11 };
  const style = { color: colour(role), width: 1, dash: "dash" };
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: style, label: { text: label, font, textposition: side, yanchor, xanchor: "left" } };
}

export function readingsFigure(chart, events) {
  const x = chart.times.map(local);
  const panels = [...chart.tracks.map((track) => trackPanel(track, x)), evpPanel(chart.evp, x)];
  if (chart.modes.length) panels.push(modesPanel(chart, x));
  const inner = panels.reduce((sum, panel) => sum + panel.height + GAP, -GAP);
  const layout = frame(inner + MARGIN.t + MARGIN.b, {
    xaxis: axis({ type: "date", anchor: `y${panels.length}`, fixedrange: false, autorangeoptions: { clipmin: x[0], clipmax: x.at(-1) } }),
    uniformtext: { mode: "hide", minsize: 10 },
  });
  let top = inner;
  const data = panels.flatMap((panel, at) => {
    const number = at ? at + 1 : "";
    layout[`yaxis${number}`] = axis({ domain: [Math.max(top - panel.height, 0) / inner, top / inner], ...panel.axis });
    layout.annotations.push(caption(panel.title, top / inner));
    layout.shapes.push(...(panel.limits ?? []).map(([severity, y]) => level(`y${number}`, y, severity, `${severity} ${figure(y)}`, "start", "top")));
    top -= panel.height + GAP;
    return panel.traces.map((trace) => ({ ...trace, yaxis: `y${number}` }));
  });
  return { data: [...data, ...events.flatMap((event) => eventMark(event, chart, x))], layout };
}

function trackPanel({ channel, unit, values, low, high, limits }, x) {
  const reading = { x, y: values, ...line("reading", 1.2), hovertemplate: `%{y:.5~g} ${text(unit)}<extra></extra>` };
  const title = `<b>${text(channel)}</b> ${text(unit)}`;
  return { title, height: TRACK, limits, axis: { nticks: 5 }, traces: [band(x, low, high), reading] };
}

// One closed outline for each stretch that has a band, so that none is drawn across a stop.
function band(x, low, high) {
  const outline = { x: [], y: [] };
  for (const [start, end] of stretches(low.map((value) => value != null))) {
    if (low[start] == null) continue;
    const times = x.slice(start, end);
    outline.x.push(...times, ...times.toReversed(), null);
    outline.y.push(...high.slice(start, end), ...low.slice(start, end).reverse(), null);
  }
  return { ...outline, mode: "none", fill: "toself", fillcolor: colour("band"), hoverinfo: "skip" };
}

function evpPanel(evp, x) {
  const traces = [{ x, y: evp, ...line("evp", 1), hovertemplate: "EVP %{y:.4f}<extra></extra>" }];
  return { title: "<b>EVP</b> extreme value probability", height: EVP, axis: { range: [0, 1.08], tickvals: [0, 1] }, traces };
}

function modesPanel({ modes, mode_names: names }, x) {
  const spans = stretches(modes);
  const label = (mode) => text(mode === OFF ? "Stopped" : mode === NO_MODE ? (names.length ? "Other" : "Running") : names[mode] ?? "");
  const fill = (mode) => colour(mode === OFF ? "grid" : `mode-${Math.max(mode, 0) % 4}`);
  const bars = {
    type: "bar", orientation: "h", width: 1, y: spans.map(() => 0), base: spans.map(([start]) => x[start]),
    x: spans.map(([start, end]) => (x[end] ?? x.at(-1)) - x[start]),
    text: spans.map(([start]) => label(modes[start])), marker: { color: spans.map(([start]) => fill(modes[start])) },
    textposition: "inside", insidetextanchor: "middle", textangle: 0, textfont: { color: colour("ink") }, hoverinfo: "text",
  };
  return { title: "<b>Mode</b>", height: MODES, axis: { visible: false }, traces: [bars] };
}

function eventMark(event, { times, tracks }, x) {
  const time = Date.parse(event.timestamp) / 1000;
  const reading = times.findIndex((each) => each >= time - 0.0005);
  if (time < times[0] || reading < 0) return [];
  const at = Math.max(tracks.findIndex((track) => track.channel === event.channel), 0);
  return {
    x: [x[reading]], y: [tracks[at]?.values[reading]], yaxis: `y${at ? at + 1 : ""}`, mode: "markers", cliponaxis: false,
    marker: { size: 11, color: colour(tone(event)), line: { color: colour("card"), width: 2 } }, text: text(name(event.kind)), hoverinfo: "text",
  };
}

function stretches(values) {
  const starts = values.flatMap((value, at) => (at && value === values[at - 1] ? [] : [at]));
  return starts.map((start, at) => [start, starts[at + 1] ?? values.length]);
}

export function healthFigure(points) {
  const trend = { x: points.map(([time]) => local(time)), y: points.map(([, health]) => health), ...line("accent", 2) };
  const layout = frame(210, { xaxis: axis({ type: "date" }), yaxis: axis({ range: [0, 1.05], tickformat: ".0%" }), margin: { ...MARGIN, t: 8 } });
  return { data: [{ ...trend, fill: "tozeroy", fillcolor: colour("band"), hovertemplate: "%{y:.0%}<extra></extra>" }], layout };
}

export function spectrumFigure({ name: title, unit, frequencies, amplitudes, faults }) {
  const layout = frame(280, {
    xaxis: axis({ ticksuffix: " Hz", fixedrange: false, range: [0, frequencies.at(-1)] }), yaxis: axis({ rangemode: "tozero" }),
    annotations: [caption(`<b>${text(title)}</b> ${text(unit)}`, 1)], showlegend: true, legend: { orientation: "h", y: -0.16 },
  });
  const peak = Math.max(...amplitudes);
  const marks = Object.entries(faults).map(([part, lines], at) => ({
    name: text(part), x: lines.flatMap((each) => [each, each, null]), y: lines.flatMap(() => [0, peak, null]),
    mode: "lines", line: { color: colour(`part-${at % 4}`), width: 1, dash: "dot" }, hoverinfo: "skip",
  }));
  const curve = { x: frequencies, y: amplitudes, ...line("reading", 1), showlegend: false, hovertemplate: "%{y:.3~g}<extra></extra>" };
  return { data: [...marks, curve], layout };
}

export function loadFigure({ since, step, rates, budget, operator_limit: limit }) {
  const start = Date.parse(since) / 1000;
  const bars = {
    type: "bar", x: rates.map((_, at) => local(start + (at + 0.5) * step)), y: rates, hovertemplate: "%{y:,.3~r} an hour<extra></extra>",
    marker: { color: rates.map((rate) => colour(rate > limit ? "warning" : "accent")), cornerradius: 3 },
  };
  const layout = frame(280, {
    xaxis: axis({ type: "date", showgrid: false }), yaxis: axis({ range: [0, 1.15 * Math.max(limit, budget, ...rates)] }), margin: { ...MARGIN, t: 8 },
    shapes: [level("y", limit, "faint", "One operator's limit", "middle"), level("y", budget, "good", "Budget", "start")],
  });
  return { data: [bars], layout };
}
