// Draws the burst behind an event: its waveform, its spectrum and its envelope spectrum, with the fault frequencies.
"use strict";

const BURST_PIXELS = { panel: 130, title: 30, axis: 30 };

const hertz = (frequency) => `${frequency.toLocaleString("en", { maximumSignificantDigits: 4 })} Hz`;

function describeBurst({ axis, rate, shaft }) {
  return [axis, `sampled at ${rate.toLocaleString("en")} Hz`, shaft && `${Math.round(60 * shaft)} r/min`]
    .filter(Boolean).join(" · ");
}

// Each part's frequency and harmonics are one trace, so that the legend can hide them.
function faultTrace({ name, part, frequencies, blamed }, panel, [bottom, top]) {
  return {
    name: asLabel(`${name}, ${hertz(frequencies[0])}`), legendgroup: name, showlegend: panel === 2,
    xaxis: `x${axisName(panel)}`, yaxis: `y${axisName(panel)}`, mode: "lines", hoverinfo: "x+name",
    x: frequencies.flatMap((each) => [each, each, null]), y: frequencies.flatMap(() => [bottom, top, null]),
    line: { width: blamed ? 5 : 1.2, dash: blamed ? "solid" : "dot", color: colour(part) }, opacity: blamed ? 0.35 : 0.9,
  };
}

function burstPanels({ unit, waveform, spectrum, envelope, carrier }) {
  const highest = (curve) => curve.y.reduce((one, other) => Math.max(one, Math.abs(other)), 0) * 1.1 || 1;
  const band = `${hertz(carrier.low)} to ${hertz(carrier.high)}${carrier.whitened ? ", whitened" : ""}`;
  return [
    { title: `Waveform (${unit})`, curve: waveform, suffix: " s", range: [-highest(waveform), highest(waveform)] },
    { title: `Spectrum (${unit})`, curve: spectrum, suffix: " Hz", range: [0, highest(spectrum)] },
    { title: `Envelope spectrum of ${band} (share of its energy)`, curve: envelope, suffix: " Hz", range: [0, highest(envelope)] },
  ];
}

function drawBurst(element, view) {
  const panels = burstPanels(view);
  const each = BURST_PIXELS.title + BURST_PIXELS.panel + BURST_PIXELS.axis;
  const height = each * panels.length;
  const layout = {
    ...baseLayout(), height: height + 44, margin: { l: 64, r: 24, t: 0, b: 44, pad: 4 },
    showlegend: true, legend: { orientation: "h", x: 0, y: 0, yanchor: "top" },
  };
  const traces = panels.flatMap(({ title, curve, suffix, range }, panel) => {
    const [name, top] = [axisName(panel), height - panel * each - BURST_PIXELS.title];
    const domain = [(top - BURST_PIXELS.panel) / height, top / height];
    layout[`xaxis${name}`] = { ...gridLines(), anchor: `y${name}`, ticksuffix: suffix, range: [0, curve.x.at(-1)] };
    layout[`yaxis${name}`] = { ...gridLines(), anchor: `x${name}`, domain, range, nticks: 5 };
    layout.annotations.push(panelTitle(title, domain[1]));
    const line = { width: 1, color: colour("reading") };
    return [
      ...(panel ? view.faults.map((fault) => faultTrace(fault, panel, range)) : []),
      { ...curve, name: title, xaxis: `x${name}`, yaxis: `y${name}`, mode: "lines", line, showlegend: false, hoverinfo: "x+y" },
    ];
  });
  return Plotly.newPlot(element, traces, layout, { responsive: true, displayModeBar: false, showTips: false });
}
