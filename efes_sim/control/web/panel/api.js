// The control API, which is all that the panel knows of the server.

// The server gives a sign of life every 15 s.
const LONGEST_SILENCE_MS = 20_000;

export class Refusal extends Error {
  constructor(status, body) {
    const problems = body.problems?.map((problem) => `${problem.message}. ${problem.hint}`.trim()).join("\n");
    super(problems || body.error);
    this.status = status;
  }
}

export const setToken = (token) => sessionStorage.setItem("token", token);

export function takeTokenFromAddress() {
  const token = new URLSearchParams(location.search).get("token");
  if (token === null) return;
  if (/^[!-~]+$/.test(token)) setToken(token);
  history.replaceState(null, "", location.pathname);
}

async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/v1/${path}`, { ...options, headers });
  if (response.ok) return response;
  throw new Refusal(response.status, await response.json().catch(() => ({ error: response.statusText })));
}

export const get = async (path) => (await request(path)).json();

export const about = (topic, id) => get(`${topic}/${encodeURIComponent(id)}`);

export const play = (step) => request("steps", { method: "POST", body: JSON.stringify([step]) });

export const scenario = async () => (await request("scenario")).blob();

// Calls `onOpen` once no record can be missed. Then gives `onRecords` the latest of the past, and all
// that follows, until the stream ends or falls silent.
export async function follow(onOpen, onRecords) {
  const abort = new AbortController();
  const watch = () => setTimeout(() => abort.abort(), LONGEST_SILENCE_MS);
  let watchdog = watch();
  try {
    const response = await request("events?past=true&describe=true", { signal: abort.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    await onOpen();
    for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
      clearTimeout(watchdog);
      watchdog = watch();
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      onRecords(lines.filter((line) => line.startsWith("data: ")).map((line) => JSON.parse(line.slice(6))));
    }
  } finally {
    clearTimeout(watchdog);
    abort.abort();
  }
}
