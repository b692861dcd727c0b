// Draws one series: a panel for each chosen channel, and one for the EVP, on one time axis.
"use strict";

const KINDS = {
  outlier: { label: "Outlier", total: "Outliers", symbol: "circle" },
  change_point: { label: "Change point", total: "Change points", symbol: "diamond" },
  stuck: { label: "Stuck", symbol: "square" },
  silent: { label: "Silent", symbol: "triangle-down" },
  recovered: { label: "Recovered", symbol: "triangle-up" },
  limit: { label: "Limit", total: "Limits", symbol: "star-triangle-up" },
  invalid: { label: "Invalid", symbol: "x" },
  wear: { label: "Wear", symbol: "hexagon" },
  unlike_peers: { label: "Unlike peers", symbol: "pentagon" },
  defect: { label: "Defect", total: "Defects", symbol: "star" },
  cleared: { label: "Cleared", symbol: "circle-open-dot" },
};
const PIXELS = { panels: 360, leastPanel: 112, trace: 72, evp: 64, title: 28, axis: 44 };
const MOST_SHADED = 200; // events in a series. Beyond this, shading would hide the readings and slow the chart

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
// Plotly reads its labels as a subset of HTML.
const asLabel = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
// Plotly would show a number in the viewer's time zone, but takes text as it stands.
const asDate = (time) => new Date(time).toISOString().slice(0, -1).replace("T", " ");
const axisName = (panel) => (panel ? `${panel + 1}` : "");

function addTimes(line) {
  let time = 0;
  line.times = line.steps.map((step) => (time += step));
  line.x = line.times.map(asDate);
}

const eventLabel = (event) => `<b>${KINDS[event.kind].label}</b><br>${asLabel(event.summary)}`;

// A trace is a stage's own figure, such as health, and has no detector. Only detectors' events have no severity.
function belongsTo(channel, event) {
  if (!channel.detector) return (event.part ?? event.detector) === channel.name;
  return event.channel === channel.name && (event.severity !== null || event.detector === channel.detector);
}

const valueAt = (channel, time) => channel.value[Math.max(channel.times.findLastIndex((each) => each <= time), 0)];
// An error code is off the scale, and a trace has a scale of its own.
const heightOn = (channel, event) =>
  channel.detector && event.kind !== "invalid" ? event.value : valueAt(channel, event.time);

function limitLines(channel, events, yref) {
  const own = events.filter((event) => channel.detector && belongsTo(channel, event) && event.limit !== null);
  return [...new Set(own.map((event) => event.limit))].map((limit) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: limit, y1: limit,
    line: { width: 1, dash: "dash", color: colour("limit") },
  }));
}

function ticksOf({ texts }) {
  const values = Object.keys(texts);
  return values.length ? { tickvals: values.map(Number), ticktext: Object.values(texts).map(asLabel) } : {};
}

function channelTraces(channel, events, yaxis) {
  // Plotly prefers a line's point to the marker on top of it, so that point must tell of the event too.
  const told = new Map();
  for (const event of events) told.set(event.time, `${told.get(event.time) ?? ""}<br>${eventLabel(event)}`);
  const banded = [...channel.x.keys()].filter((at) => channel.low[at] !== null && channel.high[at] !== null);
  const edge = (values) => ({
    x: banded.map((at) => channel.x[at]), y: banded.map((at) => values[at]), line: { width: 0 }, hoverinfo: "skip",
  });
  const hovertext = channel.expected.map((expected, at) => {
    const band = channel.low[at] === null ? "" : ` (${channel.low[at]} to ${channel.high[at]})`;
    const value = channel.texts[channel.value[at]] ?? `${channel.value[at]} ${channel.unit}`.trim();
    const reading = `<b>${asLabel(value)}</b>${expected === null ? "" : `, expected ${expected}${band}`}`;
    return reading + (told.get(channel.times[at]) ?? "");
  });
  return [
    edge(channel.low),
    { ...edge(channel.high), fill: "tonexty", fillcolor: colour("band") },
    {
      x: channel.x, y: channel.value, hovertext, hoverinfo: "x+text", mode: channel.x.length > 1 ? "lines" : "markers",
      line: { width: 1.1, color: colour("reading"), shape: Object.keys(channel.texts).length ? "hv" : "linear" },
    },
  ].map((trace) => ({ mode: "lines", yaxis, ...trace }));
}

function eventTrace(events, height, yaxis) {
  return {
    name: "events", yaxis, mode: "markers", cliponaxis: false, hoverinfo: "x+text",
    x: events.map((event) => asDate(event.time)),
    y: events.map(height),
    hovertext: events.map(eventLabel),
    marker: {
      size: 10, line: { width: 1.5, color: colour("card") },
      color: events.map((event) => colour(event.kind)), symbol: events.map((event) => KINDS[event.kind].symbol),
    },
  };
}

function evpTrace(evp, yaxis) {
  return {
    x: evp.x, y: evp.value, yaxis, mode: "lines", hoverinfo: "x+y", fill: "tozeroy", fillcolor: colour("grid"),
    line: { width: 1, color: colour("evp") },
  };
}

// Shades from an event's onset to the reading that raised it.
function shade(event) {
  return {
    type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: asDate(event.onset), x1: asDate(event.time),
    fillcolor: colour(event.kind), line: { width: 1, color: colour(event.kind) }, opacity: 0.16,
  };
}

// Fits the readings in view. The band widens the range by its usual width at most: a young model's can be vast.
function valueRange(channel, [from, to]) {
  let [least, most, low, high] = [Infinity, -Infinity, Infinity, -Infinity];
  const widths = [];
  channel.times.forEach((time, at) => {
    if ((channel.times[at + 1] ?? time) < from || (channel.times[at - 1] ?? time) > to) return;
    [least, most] = [Math.min(least, channel.value[at]), Math.max(most, channel.value[at])];
    [low, high] = [Math.min(low, channel.low[at] ?? low), Math.max(high, channel.high[at] ?? high)];
    if (channel.low[at] !== null && channel.high[at] !== null) widths.push(channel.high[at] - channel.low[at]);
  });
  if (least > most) return [0, 1];
  const span = most - least || Math.abs(most) / 100 || 1;
  const reach = Math.min((Float64Array.from(widths).sort()[widths.length >> 1] ?? 0) / 2, span);
  [least, most] = [Math.min(least, Math.max(low, least - reach)), Math.max(most, Math.min(high, most + reach))];
  const margin = (most - least || span) / 12;
  return [least - margin, most + margin];
}

const gridLines = () => ({ gridcolor: colour("grid"), zeroline: false });

function baseLayout() {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: colour("faint") };
  return {
    font, paper_bgcolor: colour("card"), plot_bgcolor: "rgba(0,0,0,0)", hovermode: "closest", annotations: [],
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { ...font, color: colour("ink") } },
  };
}

function panelTitle(title, top) {
  return {
    text: `<b>${asLabel(title)}</b>`, font: { size: 12, color: colour("ink") }, showarrow: false,
    xref: "paper", x: 0, xanchor: "left", yref: "paper", y: top, yanchor: "bottom",
  };
}

class Chart {
  constructor(element) {
    this.element = element;
  }

  // `channels` are those to show. `view` is two times, or null for all of them.
  async draw(channels, events, view) {
    this.channels = channels;
    const evps = [...new Set(channels.map((channel) => channel.evp))];
    const evpAxis = `y${axisName(channels.length)}`;
    const traces = channels.flatMap((channel, panel) => {
      const own = events.filter((event) => belongsTo(channel, event));
      const yaxis = `y${axisName(panel)}`;
      return [...channelTraces(channel, own, yaxis), eventTrace(own, (event) => heightOn(channel, event), yaxis)];
    });
    traces.push(...evps.map((evp) => evpTrace(evp, evpAxis)), eventTrace(events, (event) => event.evp ?? 1, evpAxis));
    const times = [...channels.flatMap((channel) => channel.times), ...events.map((event) => event.time)];
    const [first, last] = [Math.min, Math.max].map((pick) => times.reduce((one, other) => pick(one, other)));
    this.whole = first < last ? [first, last] : [first - 1000, last + 1000];
    this.view = view;
    const layout = this.layout(view ?? this.whole, evpAxis);
    layout.shapes = events.length <= MOST_SHADED ? events.filter((event) => !event.severity).map(shade) : [];
    layout.shapes.push(...channels.flatMap((channel, panel) => limitLines(channel, events, `y${axisName(panel)}`)));
    await Plotly.newPlot(this.element, traces, layout, {
      responsive: true, displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false,
    });
    this.element.on("plotly_relayout", (change) => "xaxis.range[0]" in change && this.zoom(this.dragged()));
    this.element.on("plotly_doubleclick", () => this.zoom(null));
  }

  clear() {
    Plotly.purge(this.element);
    this.channels = null;
  }

  async zoom(view) {
    if (!this.channels) return;
    this.view = view;
    const times = view ?? this.whole;
    const change = { "xaxis.range": times.map(asDate) };
    this.channels.forEach((channel, panel) => (change[`yaxis${axisName(panel)}.range`] = valueRange(channel, times)));
    await Plotly.relayout(this.element, change);
  }

  dragged() {
    const axis = this.element._fullLayout.xaxis;
    return axis.range.map((end) => axis.r2l(end));
  }

  layout(view, evpAxis) {
    const panelHeight = Math.max(PIXELS.panels / this.channels.length, PIXELS.leastPanel);
    const panels = [
      ...this.channels.map((each) => ({
        title: each.title, height: each.detector ? panelHeight : PIXELS.trace, range: valueRange(each, view), ...ticksOf(each),
      })),
      { title: "Extreme value probability (EVP)", height: PIXELS.evp, range: [0, 1.1], tickvals: [0, 0.5, 1] },
    ];
    const height = panels.reduce((sum, panel) => sum + panel.height + PIXELS.title, 0);
    const grid = gridLines();
    const layout = {
      ...baseLayout(), height: height + PIXELS.axis, margin: { l: 64, r: 24, t: 0, b: PIXELS.axis, pad: 4 }, showlegend: false,
      xaxis: { ...grid, type: "date", anchor: evpAxis, range: view.map(asDate), hoverformat: "%Y-%m-%d %H:%M:%S.%L" },
    };
    let top = height;
    panels.forEach(({ title, height: own, ...scale }, panel) => {
      top -= PIXELS.title;
      const domain = [Math.max(top - own, 0) / height, top / height];
      layout[`yaxis${axisName(panel)}`] = { ...grid, ...scale, domain, fixedrange: true, nticks: 5 };
      layout.annotations.push(panelTitle(title, domain[1]));
      top -= own;
    });
    return layout;
  }
}
