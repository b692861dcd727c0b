// Incidents: the queue, with each flood folded into one entry.

import { actionButtons } from "./actions.js";
import { get } from "./api.js";
import { h } from "./dom.js";
import { PAGE, badge, card, empty, exportButton, pager, searchBox, segments, when } from "./parts.js";
import { changed, machineLink } from "./route.js";
import { date, duration, name, percent, plural, whole } from "./words.js";

const STATES = ["open", "unacknowledged", "shelved", "closed"];
const TRAITS = { key_prefix: "Key begins", kind: "Kind", channel: "Channel", topic: "Topic" };

export const title = () => "Incidents";

export function load({ state, search, flood, offset }) {
  return get("incidents", { state, search, flood, offset, limit: PAGE, fold: !search });
}

export function render({ floods, total, incidents }, { state = "open", search, flood }, status) {
  const controls = [
    segments("state", STATES.map((each) => [each, name(each)]), state),
    searchBox(),
    exportButton("incidents.csv", { state, search, flood }),
  ];
  const rows = [...floods.map((each) => floodRow(each, flood, status)), ...incidents.map((each) => incidentRow(each, status))];
  const hint = search ? "No key has that in it." : "New ones appear here by themselves.";
  return [
    flood && h("a.back", { href: changed({ flood: null }) }, "← All incidents"),
    card(flood ? "Incidents of a flood" : "Incidents", controls,
      rows.length ? h("div", null, rows) : empty(`No ${state} incidents`, hint), pager(total)),
    status.may_act && h("p.keys", null,
      key("J"), key("K"), " move ", key("A"), " acknowledge ", key("S"), " shelve ", key("C"), " close ", key("/"), " search"),
  ];
}

export function incidentRow(incident, status, { onMachine = false } = {}) {
  const { id, key, severity, state, headline } = incident;
  const summary = headline.summary;
  const target = { path: `incidents/${id}`, title: key, subject: summary, isUnseen: state === "unacknowledged" };
  return h(`article.incident.${severity}.${state}`, { "data-key": id, "data-row": true, tabindex: -1 },
    badge(severity),
    h("div.what", null,
      h("h3", null, onMachine ? name(headline.kind) : [h("a", { href: machineLink(incident) }, key), h("small", null, name(headline.kind))]),
      h("p", null, summary),
      h("p.facts", null,
        h("span.state", null, standing(incident)),
        incident.returned && state !== "closed" && h("span.returned", null, "Back to normal"),
        h("span", null, "Opened ", when(incident.opened)),
        h("span", null, plural(incident.event_count, "event")),
        onMachine && h("span", null, id))),
    state !== "closed" && actionButtons(target, status));
}

function standing({ state, cause, shelved_until }) {
  if (state === "closed") return cause ? `Closed: ${name(cause).toLowerCase()}` : "Ended by itself";
  return state === "shelved" ? `Shelved until ${date(shelved_until)}` : name(state);
}

function floodRow(flood, opened, status) {
  const { id, severity, machines, open, unacknowledged } = flood;
  const subject = `This applies to all ${plural(open, "open incident")} of the flood.`;
  const target = { path: `floods/${id}`, title: "the flood", subject, isUnseen: unacknowledged > 0 };
  const heading = `Flood: ${whole(machines)} machines alerted together`;
  return h(`article.incident.flood.${severity}`, { class: unacknowledged > 0 && "unacknowledged", "data-key": `flood ${id}`, "data-row": true, tabindex: -1 },
    badge(severity),
    h("div.what", null,
      h("h3", null, opened ? heading : h("a", { href: changed({ flood: id }) }, heading)),
      h("p.traits", null, h("span", null, "Most began within ", h("b", null, duration(Math.max(flood.onset_spread, 1)))), flood.shared.map(trait)),
      h("p.facts", null,
        h("span.state", null, `${whole(unacknowledged)} of ${whole(open)} unacknowledged`),
        h("span", null, "Began ", when(flood.began)))),
    actionButtons(target, status));
}

function trait({ aspect, value, share }) {
  return h("span", null, `${TRAITS[aspect]} `, h("b", null, aspect === "kind" ? name(value) : value), share < 1 && ` ${percent(share)}`);
}

const key = (label) => h("kbd", null, label);
