// Shows the view that the address names, and keeps it current.

import { get } from "./api.js";
import { clearPlots, drawPlots } from "./charts.js";
import { h, patch } from "./dom.js";
import * as fleet from "./fleet.js";
import * as incidents from "./incidents.js";
import { keepingFocus, onKey } from "./keyboard.js";
import * as load from "./load.js";
import * as machine from "./machine.js";
import { go, route } from "./route.js";
import { date, whole } from "./words.js";

const VIEWS = new Map(Object.entries({ fleet, incidents, machine, load }));
const EVERY = 700, WHEN_HIDDEN = 10_000;  // milliseconds

const $ = (selector) => document.querySelector(selector);
let turn = 0, timer, shown, liveAt;

async function update() {
  const mine = ++turn, place = route(), view = VIEWS.get(place.view) ?? fleet;
  clearTimeout(timer);
  try {
    const [status, data] = await Promise.all([get("status"), view.load(place)]);
    if (mine !== turn) return;
    showStatus(status, view.title(place));
    showView(view.render(data, place, status), place);
    await drawPlots();
  } catch (error) {
    if (mine !== turn) return;
    if (error.status === 401) return signIn();
    showStale(error.message);
  }
  if (mine === turn) timer = setTimeout(update, document.hidden ? WHEN_HIDDEN : EVERY);
}

function showView(content, place) {
  const identity = JSON.stringify([place.view, place.key, place.flood]);
  if (identity !== shown) {
    clearPlots();
    $("main").replaceChildren();
    if (shown) $("main").focus();
    scrollTo(0, 0);
    shown = identity;
  }
  keepingFocus(() => patch($("main"), h("main", null, content)));
  for (const tab of document.querySelectorAll("nav a")) tab.ariaCurrent = tab.dataset.view === place.view ? "page" : null;
}

function showStatus({ stale, user, may_act: mayAct, incidents: { unacknowledged } }, title) {
  document.title = `${unacknowledged ? `(${whole(unacknowledged)}) ` : ""}${title} · Tailwatch`;
  Object.assign($("#unseen"), { textContent: whole(unacknowledged), hidden: !unacknowledged });
  $("#who").textContent = [user, !mayAct && "View only"].filter(Boolean).join(" · ");
  showStale(stale);
}

function showStale(reason) {
  if (!reason) liveAt = Date.now();
  const words = reason ? `This view is stale${liveAt ? `, as of ${date(liveAt)}` : ""}. ${reason}` : "";
  if ($("#stale").textContent !== words) Object.assign($("#stale"), { textContent: words, hidden: !reason });
  Object.assign($("#pulse"), { textContent: reason ? "Stale" : "Live", className: reason ? "warning" : "good" });
}

function signIn() {
  const dialog = $("#sign-in"), form = dialog.querySelector("form");
  form.querySelector(".problem").textContent = localStorage.token ? "That token is not accepted." : "";
  form.onsubmit = () => { localStorage.token = form.elements.token.value.trim(); };
  dialog.onclose = update;
  if (!dialog.open) dialog.showModal();
}

function onClick(event) {
  const link = event.target.closest("a[href^='?']") ?? (!getSelection().toString() && event.target.closest("tr[data-row]")?.querySelector("a"));
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(link.href);
}

addEventListener("click", onClick);
addEventListener("keydown", onKey);
for (const name of ["popstate", "refresh", "visibilitychange"]) addEventListener(name, update);
update();
