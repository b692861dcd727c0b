// Talks to the JSON API. The token travels in a header, which no other site can make a browser send.

const TIMEOUT = 30_000;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value != null));
export const get = async (path, fields = {}) => (await request(`${path}?${query(fields)}`)).json();

export async function post(path, body) {
  const options = { method: "POST", body: JSON.stringify(body) };
  return (await request(path, options, { "Content-Type": "application/json" })).json();
}

export async function download(name, fields) {
  const href = URL.createObjectURL(await (await request(`${name}?${query(fields)}`)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT);
}

async function request(path, options = {}, headers = {}) {
  if (localStorage.token) headers.Authorization = `Bearer ${localStorage.token}`;
  const reply = await fetch(`api/${path}`, { ...options, headers, signal: AbortSignal.timeout(TIMEOUT) }).catch(() => {
    throw new Refusal(0, "The console does not answer.");
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({ message: `The console answered ${reply.status}.` }));
  throw new Refusal(reply.status, problem.message);
}
