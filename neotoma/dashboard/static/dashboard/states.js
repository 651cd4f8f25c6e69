// Following sources until they stand still. A page with [data-awaited] loads again when its source does.

const PAUSE_MS = 1000;
const AT_ONCE = 80;
const watchers = new Map();
let timer = null;

/** Calls `tell` with the source's label, tone and detail, again and again until it is `settled`. */
export function watch(sourceId, tell) {
  watchers.set(sourceId, [...(watchers.get(sourceId) ?? []), tell]);
  timer ??= setTimeout(poll, PAUSE_MS / 4);
}

async function poll() {
  const ids = [...watchers.keys()].slice(0, AT_ONCE);
  const response = await fetch(`/sources/states?${new URLSearchParams(ids.map((id) => ["id", id]))}`).catch(() => null);
  // It was sent to sign in, and asking again would not help.
  if (response?.redirected) return void (timer = null);
  const states = response?.ok ? await response.json().catch(() => null) : null;
  for (const id of states ? ids : []) {
    const told = watchers.get(id);
    watchers.delete(id);
    if (!states[id]) continue;
    // At the back, so that every source of a long list has its turn.
    if (!states[id].settled) watchers.set(id, told);
    for (const tell of told) tell(states[id]);
  }
  timer = watchers.size ? setTimeout(poll, states ? PAUSE_MS : 5 * PAUSE_MS) : null;
}

function reloadWhenIdle() {
  if (document.querySelector(".fact.editing, dialog[open]")) setTimeout(reloadWhenIdle, PAUSE_MS);
  else location.reload();
}

const awaited = document.querySelector("[data-awaited]");
if (awaited) watch(awaited.dataset.awaited, (state) => state.settled && reloadWhenIdle());
