// Fleet: every machine, the worst first.

import { get } from "./api.js";
import { h } from "./dom.js";
import { PAGE, badge, card, empty, exportButton, healthBar, pager, searchBox, table, tile, tiles, when } from "./parts.js";
import { machineLink } from "./route.js";
import { name, whole } from "./words.js";

export const title = () => "Fleet";
export const load = ({ search, offset }) => get("fleet", { search, offset, limit: PAGE });

export function render({ counts, total, machines }, { search }) {
  const count = (label, key, tone) => tile(label, whole(counts[key]), { tone: counts[key] > 0 && tone });
  return [
    tiles(
      tile("Machines", whole(counts.watching + counts.warming_up + counts.silent)),
      count("Critical", "critical", "critical"),
      count("Warning", "warning", "warning"),
      count("Silent", "silent", "warning"),
      count("Warming up", "warming_up")),
    card("Machines, worst first", [searchBox(), exportButton("fleet.csv", { search })],
      total ? table("fleet", ["Machine", "Status", "Health", "Open incident", "Last reading"], machines.map(row))
        : empty("No machines", search ? "No key has that in it." : "They appear as their first readings are judged."),
      pager(total)),
  ];
}

const standing = ({ state, returned }) => (returned ? "Back to normal" : state !== "unacknowledged" && name(state));

function row(machine) {
  const { key, topic, state, severity, health, incident } = machine;
  return h("tr", { "data-key": JSON.stringify([topic, key]), "data-row": true },
    h("td.key", null, h("a", { href: machineLink(machine), title: `In ${topic}` }, key)),
    h("td.status", null, severity ? badge(severity) : h(`span.calm.${state}`, null, state === "watching" ? "Normal" : name(state))),
    h("td.gauge", null, health != null && healthBar(health)),
    h("td.story", null, incident && [incident.headline.summary, h("small", null, standing(incident))]),
    h("td.age", null, when(machine.last_reading)));
}
