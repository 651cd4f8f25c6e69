// Sending one file: a small one at once, and a large one in chunks that survive a lost connection or a closed tab.

import { api, csrfToken, refusal } from "./shell.js";

const CHUNK_BYTES = 4 * 1024 * 1024;
const SAMPLE_BYTES = 64 * 1024;
const RETRY_SECONDS = [1, 2, 4, 8, 15, 30];
const KEY = "neotoma.upload.";

/** Resolves to what the API answers for the stored file. `on` has `progress(bytes)`, `retry()` and `session(id)`. */
export async function send(file, on, signal) {
  const options = { file_name: file.name, ...(file.type && { mime_type: file.type }) };
  // This also finds out that a file cannot be read, which would otherwise look like a lost connection.
  const key = KEY + (await fingerprint(file));
  if (file.size <= CHUNK_BYTES) {
    try {
      return await transfer("POST", `/v1/sources?${new URLSearchParams(options)}`, file, {}, on.progress, signal);
    } catch (error) {
      // A refusal that comes while the body is on its way can look like a lost connection. A session tells them apart.
      if (signal.aborted || !passes(error)) throw error;
    }
  }
  try {
    return await inChunks(file, options, key, on, signal);
  } catch (error) {
    const uploadId = recall(key);
    if (uploadId && (signal.aborted || error.code === "STORAGE_FAILED")) await discard(uploadId).catch(() => null);
    throw error;
  }
}

export async function discard(uploadId) {
  await api("DELETE", `/v1/uploads/${uploadId}`).catch(unlessGone);
}

async function inChunks(file, options, key, on, signal) {
  const patiently = (attempt) => retrying(attempt, on.retry, signal);
  const earlier = recall(key);
  let upload = earlier && (await patiently(() => api("GET", `/v1/uploads/${earlier}`, { signal }).catch(unlessGone)));
  if (!upload) {
    const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
    upload = await patiently(() => api("POST", "/v1/uploads", { json: { ...options, byte_size: file.size }, headers }));
    remember(key, upload.upload_id);
  }
  on.session(upload.upload_id);
  const path = `/v1/uploads/${upload.upload_id}`;
  while (upload.offset < file.size) {
    const start = upload.offset;
    const chunk = file.slice(start, start + CHUNK_BYTES);
    const headers = { "Content-Range": `bytes ${start}-${start + chunk.size - 1}/${file.size}` };
    upload = await patiently(() => transfer("PATCH", path, chunk, headers, (sent) => on.progress(start + sent), signal));
  }
  on.progress(file.size);
  const stored = await patiently(() => api("POST", `${path}/complete`, { json: {} }));
  remember(key, null);
  return stored;
}

/** As `api`, with progress, which fetch does not give for a request's body. */
function transfer(method, path, body, headers, progress, signal) {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open(method, path);
    const all = { "X-CSRFToken": csrfToken, "Content-Type": "application/octet-stream", ...headers };
    for (const [name, value] of Object.entries(all)) request.setRequestHeader(name, value);
    request.upload.onprogress = ({ loaded }) => progress(loaded);
    signal.onabort = () => request.abort();
    request.onloadend = () => {
      const { status, response } = request;
      if (status >= 200 && status < 300 && response) resolve(response);
      else reject(refusal(status, response));
    };
    request.send(body);
  });
}

async function retrying(attempt, waiting, signal) {
  for (const seconds of RETRY_SECONDS) {
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted || !passes(error)) throw error;
      waiting();
      await new Promise((resume) => {
        signal.onabort = resume;
        setTimeout(resume, seconds * 1000);
      });
      signal.throwIfAborted();
    }
  }
  return attempt();
}

function passes({ status, code }) {
  return !status || status > 500 || code === "RATE_LIMITED";
}

function unlessGone(error) {
  if (error.status !== 404) throw error;
}

/** Tells a file from another of the same name, without reading all of it or keeping its name in the browser. */
async function fingerprint(file) {
  const middle = Math.floor(file.size / 2);
  const samples = [file.slice(0, SAMPLE_BYTES), file.slice(middle, middle + SAMPLE_BYTES), file.slice(-SAMPLE_BYTES)];
  const bytes = await new Blob([file.name, ...samples]).arrayBuffer().catch(() => {
    throw new Error("The browser cannot read this file. Check that it still exists, and add it again.");
  });
  // FNV-1a, since there is no crypto.subtle over plain HTTP.
  const hash = new Uint8Array(bytes).reduce((sum, byte) => Math.imul(sum ^ byte, 16777619), 2166136261) >>> 0;
  return `${file.size}.${file.lastModified}.${hash}`;
}

// A browser may refuse its storage. Uploads then resume only until the page is left.
const remembered = new Map();

function recall(key) {
  try {
    return localStorage.getItem(key) ?? remembered.get(key);
  } catch {
    return remembered.get(key);
  }
}

function remember(key, uploadId) {
  remembered.set(key, uploadId);
  try {
    uploadId ? localStorage.setItem(key, uploadId) : localStorage.removeItem(key);
  } catch {}
}
