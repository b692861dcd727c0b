// Small pieces that several views share.

import { toast } from "./actions.js";
import { download } from "./api.js";
import { h } from "./dom.js";
import { changed, go, route } from "./route.js";
import { ago, date, name, percent, whole } from "./words.js";

export const PAGE = 50;

export const badge = (severity) => h(`span.badge.${severity}`, null, name(severity));
export const when = (time) => h("time", { datetime: time, title: date(time) }, ago(time));
export const empty = (title, text) => h("div.empty", null, h("b", null, title), h("p", null, text));
export const tiles = (...each) => h("dl.tiles", null, each);

export function tile(label, value, { tone, note } = {}) {
  return h("div.card", { class: tone }, h("dt", null, label), h("dd", null, value), note && h("dd.note", null, note));
}

export function card(title, controls, ...content) {
  const heading = h("div.heading", null, h("h2", null, title), h("div.controls", null, controls));
  return h("section.card", { "data-key": title }, heading, content);
}

export function table(kind, columns, rows) {
  const head = h("thead", null, h("tr", null, columns.map((column) => h("th", { scope: "col" }, column))));
  return h("table", { class: kind }, head, h("tbody", null, rows));
}

export function healthBar(health) {
  const tone = health <= 0.2 ? "critical" : health <= 0.5 ? "warning" : health <= 0.9 ? "info" : "good";  // as wear is graded
  const bar = h("span.bar", null, h("span", { style: `width: ${percent(Math.max(health, 0.02))}` }));
  return h(`span.health.${tone}`, null, bar, percent(health));
}

export function searchBox() {
  const oninput = ({ target }) => go(changed({ search: target.value || null }), { replace: true });
  const fields = { type: "search", placeholder: "Search machines", "aria-label": "Search machines" };
  return h("input", { ...fields, value: route().search, oninput, "data-keep": true });
}

export function exportButton(file, fields) {
  return h("button", { onclick: () => download(file, fields).catch((error) => toast(error.message)) }, "Export CSV");
}

export function segments(field, labels, chosen) {
  const option = ([value, label]) => h("a", { href: changed({ [field]: value }), "aria-current": value === chosen && "true" }, label);
  return h("div.segments", null, labels.map(option));
}

export function pager(total) {
  const offset = Number(route().offset ?? 0);
  if (total <= PAGE && !offset) return null;
  return h("div.pager", null,
    h("span", null, offset < total && `${whole(offset + 1)}–${whole(Math.min(offset + PAGE, total))} of ${whole(total)}`),
    offset > 0 && h("a", { href: changed({ offset: Math.max(offset - PAGE, 0) }), "data-key": "back" }, "Previous"),
    offset + PAGE < total && h("a", { href: changed({ offset: offset + PAGE }), "data-key": "on" }, "Next"));
}
