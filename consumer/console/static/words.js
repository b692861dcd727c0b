// How numbers, times and names are written.

const UNITS = [["d", 86400], ["h", 3600], ["min", 60]];
const NAMES = {
  change_point: "Change", unlike_peers: "Unlike peers", warming_up: "Warming up", defect: "Bearing defect",
  repaired: "Repaired", "new-normal": "The new normal", fault: "A real fault", "false-alarm": "A false alarm",
};
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export const tone = ({ kind, severity }) => (["cleared", "recovered"].includes(kind) ? "good" : severity);
export const name = (word) => NAMES[word] ?? word.charAt(0).toUpperCase() + word.slice(1);
export const whole = (number) => number.toLocaleString();
export const figure = (number, digits = 4) => number.toLocaleString(undefined, { maximumSignificantDigits: digits });
export const percent = (share) => `${Math.round(share * 100)}%`;
export const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const date = (time) => DATE.format(new Date(time));

export function duration(seconds) {
  const [unit, length] = UNITS.find(([, length]) => seconds >= 1.5 * length) ?? ["s", 1];
  return `${whole(Math.round(seconds / length))}\u00a0${unit}`;
}

export function ago(time) {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  return Math.abs(seconds) < 5 ? "just now" : seconds > 0 ? `${duration(seconds)} ago` : `in ${duration(-seconds)}`;
}
