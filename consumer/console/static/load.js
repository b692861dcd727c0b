// Alarm load: whether the incidents are more than the budget allows, or than an operator can take.

import { get } from "./api.js";
import { plot } from "./charts.js";
import { h } from "./dom.js";
import { loadFigure } from "./figures.js";
import { card, empty, segments, table, tile, tiles } from "./parts.js";
import { machineLink } from "./route.js";
import { figure, percent, plural, whole } from "./words.js";

const SPANS = [["4", "4 hours"], ["24", "Day"], ["168", "Week"]];

export const title = () => "Alarm load";
export const load = ({ hours = "24" }) => get("load", { hours });

export function render(load, { hours = "24" }) {
  const { rate, budget, operator_limit: limit, causes, noisiest } = load;
  const judged = Object.values(causes).reduce((sum, count) => sum + count, 0);
  return [
    tiles(
      tile("Incidents an hour", figure(rate, 2), { tone: rate > limit && "warning", note: "On average" }),
      tile("False-alarm budget", figure(budget, 2), { tone: budget > limit && "warning", note: "An hour, were all machines healthy" }),
      tile("One operator's limit", figure(limit), { note: "An hour, after ISA-18.2" }),
      tile("Closed as false alarms", judged ? percent((causes["false-alarm"] ?? 0) / judged) : "None", { note: `Of ${whole(judged)} closed with a cause` })),
    card("Incidents opened, per hour", segments("hours", SPANS, hours), plot("Incidents opened per hour", () => loadFigure(load))),
    card("Noisiest machines", null,
      noisiest.length ? table("noisy", ["Machine", "Incidents", "Events", "False alarms"], noisiest.map(row))
        : empty("All quiet", `No machine had an incident in the last ${plural(Number(hours), "hour")}.`)),
  ];
}

function row(machine) {
  return h("tr", { "data-key": JSON.stringify([machine.topic, machine.key]), "data-row": true },
    h("td.key", null, h("a", { href: machineLink(machine) }, machine.key)),
    [machine.incidents, machine.events, machine.false_alarms].map((count) => h("td", null, whole(count))));
}
