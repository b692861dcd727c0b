// The list of series and the table of events. Text from the data only ever goes into text nodes.
"use strict";

const PAGE = 100; // rows added at a time
const CHANNELS_AT_FIRST = 4;
const POINTS_AROUND = 50; // on each side of an event that is zoomed in on
const PART = /: (outer race|inner race|ball|cage)$/;
const ORDERS = {
  events: (one, other) => other.events.length - one.events.length,
  latest: (one, other) => other.latest - one.latest,
  key: ((collator) => (one, other) => collator.compare(one.key, other.key))(new Intl.Collator("en", { numeric: true })),
};

const byId = (id) => document.getElementById(id);
const grouped = (count) => count.toLocaleString("en");
const plural = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const tinted = (kind) => ({ style: `--kind: var(--${kind})` });
const pill = (kind, text) => make("span", { className: "pill", title: KINDS[kind].label, ...tinted(kind) }, text);

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function countsByKind(events) {
  const counts = Object.keys(KINDS).map((kind) => [kind, events.filter((event) => event.kind === kind).length]);
  return counts.filter(([, count]) => count);
}

// Shows a long list a page at a time.
function fill(container, more, items, render) {
  container.replaceChildren();
  more.onclick = () => {
    container.append(...items.slice(container.children.length, container.children.length + PAGE).map(render));
    const left = items.length - container.children.length;
    Object.assign(more, { hidden: !left, textContent: `Show more (${grouped(left)} left)` });
  };
  more.onclick();
}

async function channelsOf(series) {
  const models = byId(`chart-${series.number}`) ? await unpack(`chart-${series.number}`) : [];
  const several = new Set(models.map((model) => model.detector).filter(Boolean)).size > 1;
  const channels = models.flatMap(({ detector, evp, channels: own }) => {
    [evp, ...own].forEach(addTimes);
    const title = ({ name, unit }) => name + (unit ? ` (${unit})` : "") + (several && detector ? ` · ${detector}` : "");
    return own.map((each) => ({ ...each, detector, evp, title: title(each) }));
  }).filter((channel) => channel.length).sort((one, other) => !one.detector - !other.detector);
  for (const channel of channels) channel.blame = series.events.filter((each) => each.channel === channel.name).length;
  const mostBlamed = channels.filter((each) => each.detector).sort((one, other) => other.blame - one.blame);
  for (const channel of channels) channel.shown = !channel.detector || mostBlamed.indexOf(channel) < CHANNELS_AT_FIRST;
  // Of a bearing's parts, only those that were named begin in view.
  const named = new Set(series.events.map((event) => event.part));
  for (const channel of channels) if (!channel.detector && PART.test(channel.name)) channel.shown = named.has(channel.name);
  return channels;
}

function describe({ kind, severity, mode, summary }) {
  const remarks = [kind !== "cleared" && severity, mode && `mode ${mode}`].filter(Boolean);
  return remarks.length ? `${summary} (${remarks.join(", ")})` : summary;
}

function viewAround(event, { times }) {
  const place = (time) => Math.max(times.findLastIndex((each) => each <= time), 0);
  const from = times[Math.max(place(event.onset) - POINTS_AROUND, 0)];
  const to = times[Math.min(place(event.time) + POINTS_AROUND, times.length - 1)];
  return [Math.min(from, event.onset - 1), Math.max(to, event.time + 1)];
}

class Page {
  constructor(index) {
    this.index = index;
    this.chart = new Chart(byId("chart"));
    index.series.forEach((series, number) => {
      const latest = series.events.reduce((time, event) => Math.max(time, event.time), Number.MIN_SAFE_INTEGER);
      Object.assign(series, { number, latest });
      for (const event of series.events) event.series = series;
    });
    this.events = index.series.flatMap((series) => series.events).sort((one, other) => one.time - other.time);
    this.series = index.series[0];
  }

  async start() {
    byId("search").oninput = byId("order").onchange = () => this.listSeries();
    byId("scope").onchange = byId("kind").onchange = () => this.listEvents();
    byId("whole").onclick = () => this.chart.zoom(null);
    matchMedia("(prefers-color-scheme: dark)").onchange = () =>
      Promise.all([this.draw(this.chart.view), this.showBurst(this.burstEvent)]);
    this.sumUp();
    this.listSeries();
    if (this.series) await this.choose(this.series);
  }

  sumUp() {
    const { sources, readings, seriesCount } = this.index;
    const others = sources.length > 3 ? ` and ${grouped(sources.length - 3)} more` : "";
    byId("sources").textContent = sources.slice(0, 3).join(", ") + others;
    const total = (label, count, tint) => make("div", tint, make("dt", {}, label), make("dd", {}, grouped(count)));
    byId("totals").append(total("Readings", readings), total("Series", seriesCount), total("Events", this.events.length));
    for (const [kind, count] of countsByKind(this.events)) {
      byId("totals").append(total(KINDS[kind].total ?? KINDS[kind].label, count, tinted(kind)));
      byId("kind").append(new Option(KINDS[kind].label, kind));
    }
  }

  listSeries() {
    const { series: all, seriesCount, sources } = this.index;
    const wanted = byId("search").value.trim().toLowerCase();
    const origin = (series) => (sources.length > 1 ? series.source : "");
    const found = all.filter((series) => `${series.key}\n${origin(series)}`.toLowerCase().includes(wanted));
    this.found = new Set(found);
    fill(byId("series"), byId("more-series"), found.sort(ORDERS[byId("order").value]), (series) =>
      make(
        "button",
        { title: series.key, series, ariaCurrent: `${series === this.series}`, onclick: () => this.choose(series) },
        make("b", {}, series.key),
        make("small", {}, origin(series) || plural(series.readings, "reading")),
        make("span", { className: "counts" }, ...countsByKind(series.events).map(([kind, n]) => pill(kind, grouped(n)))),
      ),
    );
    const unlisted = seriesCount > all.length ? `${grouped(seriesCount - all.length)} without events are left out.` : "";
    byId("series-note").textContent = `${found.length ? "" : "No series found. "}${unlisted}`;
    this.listEvents();
  }

  listEvents() {
    const [kind, isOne] = [byId("kind").value, byId("scope").value === "one"];
    const inScope = (series) => (isOne ? series === this.series : this.found.has(series));
    const events = this.events.filter((event) => inScope(event.series) && (!kind || event.kind === kind));
    fill(byId("events"), byId("more-events"), events, (event) => {
      const cells = [
        asDate(event.time).replace(/\.000$/, ""), event.series.key, pill(event.kind, KINDS[event.kind].label),
        describe(event), event.detector, event.evp?.toFixed(4) ?? "",
      ];
      const onclick = () => this.choose(event.series, event);
      const onkeydown = (press) => press.key === "Enter" ? onclick() : undefined;
      return make("tr", { tabIndex: 0, event, onclick, onkeydown }, ...cells.map((cell) => make("td", {}, cell)));
    });
    byId("events-note").textContent = events.length ? "" : "No events.";
  }

  async choose(series, event) {
    const isAnother = series !== this.series;
    this.series = series;
    for (const button of byId("series").children) button.ariaCurrent = `${button.series === series}`;
    for (const row of byId("events").children) row.ariaCurrent = `${row.event === event}`;
    if (isAnother && byId("scope").value === "one") this.listEvents();
    const channels = await channelsOf(series);
    if (series !== this.series) return; // another was chosen meanwhile
    this.channels = channels;
    const blamed = event && (channels.find((channel) => channel.name === event.channel) ?? channels[0]);
    if (blamed) blamed.shown = true;
    byId("key").textContent = series.key;
    byId("about").textContent =
      [series.source, plural(series.readings, "reading"), plural(series.events.length, "event")].join(" · ");
    await this.draw(blamed ? viewAround(event, blamed) : null);
    const withBursts = series.events.filter((each) => each.burst !== null);
    await this.showBurst(event ?? withBursts.findLast((each) => each.kind === "defect") ?? withBursts.at(-1));
    if (event) byId("key").closest(".card").scrollIntoView({ block: "nearest" });
  }

  async showBurst(event) {
    this.burstEvent = event;
    const view = event && event.burst !== null && (await unpack(`burst-${event.burst}`));
    if (event !== this.burstEvent) return; // another was chosen meanwhile
    byId("burst-card").hidden = !view;
    if (!view) return;
    const events = event.series.events.filter((each) => each.burst !== null);
    const label = (each) => `${asDate(each.time).slice(0, -4)} · ${KINDS[each.kind].label}`;
    byId("burst-event").replaceChildren(...events.map((each) => new Option(label(each), "", false, each === event)));
    byId("burst-event").onchange = ({ target }) => this.showBurst(events[target.selectedIndex]);
    byId("burst-about").textContent = describeBurst(view);
    await drawBurst(byId("burst"), view);
  }

  async draw(view) {
    const shown = this.channels.filter((channel) => channel.shown);
    const toggle = (channel) => {
      channel.shown = !channel.shown || shown.length === 1;
      this.draw(this.chart.view);
    };
    const chips = this.channels.map((channel) =>
      make("button", { ariaPressed: `${Boolean(channel.shown)}`, onclick: () => toggle(channel) }, channel.title));
    byId("channels").replaceChildren(...(chips.length > 1 ? chips : []));
    const thinned = shown.some((channel) => channel.value.length < channel.length)
      ? " Away from events, only the lowest and highest reading of each stretch is drawn." : "";
    byId("chart-note").textContent = shown.length
      ? `Drag to zoom, or choose an event below. Times are UTC.${thinned}`
      : "No chart: no model saw this series, or the page has room only for more eventful ones.";
    await (shown.length ? this.chart.draw(shown, this.series.events, view) : this.chart.clear());
  }
}

unpack("index").then((index) => new Page(index).start());
