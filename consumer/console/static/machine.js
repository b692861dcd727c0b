// Machine: its readings against what was expected, its health, and all that has happened to it.

import { get } from "./api.js";
import { plot } from "./charts.js";
import { h } from "./dom.js";
import { healthFigure, readingsFigure, spectrumFigure } from "./figures.js";
import { incidentRow } from "./incidents.js";
import { card, empty, healthBar, table, tile, tiles, when } from "./parts.js";
import { changed } from "./route.js";
import { date, duration, figure, name, percent, tone, whole } from "./words.js";

const DEEDS = { ack: "Acknowledged", shelve: "Shelved", close: "Closed" };
const MOST_ENTRIES = 60, FIRST_TRACKS = 4;

export const title = ({ key }) => key;
export const load = ({ key, topic }) => get("machine", { key, topic });

export function render({ key, status: series, chart, incidents }, { channels }, status) {
  const open = incidents.filter((each) => each.state !== "closed");
  const events = incidents.flatMap((each) => each.events);
  return [
    h("div.title", null, h("h1", null, key), series && h("p", null, `${series.topic}, partition ${series.partition}`)),
    open.length > 0 && h("section.card", { "data-key": "open" }, open.map((each) => incidentRow(each, status, { onMachine: true }))),
    series ? [figures(series), ...charts(chart, events, channels === "all")]
      : h("section.card", null, empty("No worker has answered for this machine", "Its key may be misspelt, or its series may have expired.")),
    events.length > 0 && card("Events and actions", null, table("history", ["When", "What", "Details"], history(incidents))),
  ];
}

function figures(series) {
  const { state, running, mode, health, time_to_limit: forecast } = series;
  const doing = state === "watching" && running != null ? (running ? "Running" : "Stopped") : name(state);
  const note = state === "warming_up" ? `${percent(series.warm_up)} done` : mode && `Mode ${mode}`;
  return tiles(
    tile("State", doing, { tone: state === "silent" && "warning", note }),
    health !== undefined && tile("Health", health === null ? "Learning" : healthBar(health), { note: "100% is as new" }),
    forecast?.seconds != null && tile("Time to limit", duration(forecast.seconds), { tone: "warning", note: range(forecast) }),
    series.last_timestamp && tile("Last reading", when(series.last_timestamp), { note: `${whole(series.readings)} so far` }));
}

function range({ channel, limit, earliest, latest }) {
  const span = latest == null ? `${duration(earliest ?? 0)} or more` : [...new Set([earliest ?? 0, latest].map(duration))].join(" to ");
  return `${channel} reaches ${figure(limit)} in ${span}`;
}

// Those that events blame most, then those that have a limit, then those that a model watches.
function mostTelling(tracks, events) {
  const blame = ({ channel }) => events.filter((event) => event.channel === channel).length;
  const weight = (track) => 4 * blame(track) + 2 * Boolean(track.limits.length) + track.low.some((each) => each != null);
  return tracks.toSorted((one, other) => weight(other) - weight(one)).slice(0, FIRST_TRACKS);
}

function charts(chart, events, showsAll) {
  const tracks = showsAll || chart.tracks.length <= FIRST_TRACKS ? chart.tracks : mostTelling(chart.tracks, events);
  const more = chart.tracks.length < chart.channels ? `${chart.tracks.length} of ${chart.channels}` : `all ${chart.channels}`;
  const legend = h("p.legend", null,
    h("span.reading", null, "Reading"), h("span.band", null, "Expected"), h("span.event", null, "Event"),
    chart.tracks.length > FIRST_TRACKS
      && h("a", { href: changed({ channels: showsAll ? null : "all" }) }, `Show ${showsAll ? "fewer" : more} channels`));
  return [
    card("Recent readings", legend, chart.times.length ? plot("Recent readings", () => readingsFigure({ ...chart, tracks }, events))
      : empty("No readings to draw yet", "A worker keeps them in memory, from the time that it takes the machine over.")),
    chart.health.length > 1 && card("Health over its life", null, plot("Health", () => healthFigure(chart.health))),
    chart.spectra.length > 0 && card("Spectra of the last burst", null,
      h("div.spectra", null, chart.spectra.map((each) => plot(each.name, () => spectrumFigure(each))))),
  ];
}

function history(incidents) {
  const entries = incidents.flatMap(({ events, actions }) => [
    ...events.map((event) => ({ id: event.id, time: event.timestamp, tone: tone(event), what: name(event.kind), text: event.summary })),
    ...actions.map((action) => ({ id: action.id, time: action.at, tone: "deed", what: DEEDS[action.action], text: deed(action) })),
  ]);
  return entries.sort((one, other) => Date.parse(other.time) - Date.parse(one.time)).slice(0, MOST_ENTRIES).map(
    ({ id, time, tone: role, what, text }) => h("tr", { "data-key": id },
      h("td.age", null, date(time)), h("td.status", null, h(`span.mark.${role}`, null, what)), h("td.story", null, text)));
}

function deed({ by, cause, until, note }) {
  const how = cause ? `, as ${name(cause).toLowerCase()}` : until ? `, until ${date(until)}` : "";
  return [`By ${by}${how}`, note && h("q", null, note)];
}
