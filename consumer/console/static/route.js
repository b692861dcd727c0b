// The address holds the whole view, so any of them can be linked to.

import { query } from "./api.js";

export const route = () => ({ view: "fleet", ...Object.fromEntries(new URLSearchParams(location.search)) });
export const link = (fields) => `?${query(fields)}`;
export const changed = (fields) => link({ ...route(), offset: null, ...fields });
export const machineLink = ({ key, topic }) => link({ view: "machine", key, topic });

export function go(href, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", href);
  refresh();
}

export const refresh = () => dispatchEvent(new Event("refresh"));
