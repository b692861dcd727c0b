// Shortcuts. Everything also works with Tab and Enter alone.

const STEPS = { j: 1, k: -1, ArrowDown: 1, ArrowUp: -1 };

export function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest("input, textarea, dialog")) return;
  const row = target.closest("[data-row]");
  const button = [...(row?.querySelectorAll("button") ?? [])].find((each) => each.ariaKeyShortcuts === key);
  if (key === "/") document.querySelector("input[type=search]")?.focus();
  else if (key in STEPS && (row || key.length === 1)) step(row, STEPS[key]);
  else if (button && !event.repeat) button.click();
  else return;
  event.preventDefault();
}

function step(from, by) {
  const rows = [...document.querySelectorAll("[data-row]")];
  focusRow(rows[from ? rows.indexOf(from) + by : 0]);
}

const focusRow = (row) => (row?.querySelector("a") ?? row)?.focus();

// A node loses the focus when it is moved or removed. Give it back to that node, or else to its row.
export function keepingFocus(change) {
  const focused = document.activeElement;
  const row = focused.closest("[data-row]");
  change();
  if (document.activeElement === focused) return;
  if (focused.isConnected) focused.focus({ preventScroll: true });
  else if (row?.isConnected) focusRow(row);
}
