// The drop zone, and the list in which each file shows its progress and then its state.

import { discard, send } from "./sending.js";
import { toast } from "./shell.js";
import { watch } from "./states.js";

const AT_ONCE = 3;
const REFRESH_MS = 700;
// What file managers leave in folders.
const CLUTTER = /^(\.|Thumbs\.db$|desktop\.ini$|__MACOSX$)/i;

const uploader = document.querySelector("[data-uploader]");
const panel = uploader.querySelector("[data-uploads]");
const uploads = new Set();
const waiting = [];
let sending = 0;
let refresh = null;

/** Its `phase` is one of sending, reading, finished and failed. */
class Upload {
  constructor(file, path) {
    this.file = file;
    this.row = uploader.querySelector("template").content.firstElementChild.cloneNode(true);
    Object.assign(this.part("name"), { textContent: path, title: path });
    this.bar = this.row.querySelector("progress");
    this.bar.setAttribute("aria-label", `Progress of ${path}`);
    this.part("cancel").addEventListener("click", () => this.cancel());
    this.part("retry").addEventListener("click", () => this.enqueue());
    panel.querySelector("ul").append(this.row);
    uploads.add(this);
  }

  part(name) {
    return this.row.querySelector(`[data-${name}]`);
  }

  show(phase, { label, tone = "", detail = "", code = "", retry = false }) {
    this.phase = phase;
    Object.assign(this.part("state"), { textContent: label, className: `badge ${tone}` });
    this.part("detail").textContent = detail.replaceAll("`", "");
    this.part("usage").hidden = !code.endsWith("QUOTA_EXCEEDED");
    this.part("retry").hidden = !retry;
    this.part("cancel").hidden = this.bar.hidden = phase !== "sending";
    refresh ??= setTimeout(summarise, REFRESH_MS);
  }

  enqueue() {
    this.aborter = new AbortController();
    this.show("sending", { label: "Queued" });
    waiting.push(this);
    sendNext();
  }

  cancel() {
    this.aborter.abort();
    if (waiting.includes(this)) waiting.splice(waiting.indexOf(this), 1);
    this.show("finished", { label: "Cancelled", retry: true });
  }

  async send() {
    const { signal } = this.aborter;
    const on = {
      progress: (sent) => {
        if (signal.aborted) return;
        this.bar.value = sent / (this.file.size || 1);
        this.show("sending", { label: `Uploading ${Math.floor(100 * this.bar.value)}%`, tone: "info" });
        // With the last byte sent, it is too late.
        this.part("cancel").hidden = sent >= this.file.size;
      },
      retry: () => this.show("sending", { label: "Interrupted", tone: "warning", detail: "Trying again from where it stopped." }),
      session: (id) => uploader.querySelector(`[data-unfinished="${id}"]`)?.remove(),
    };
    try {
      this.stored(await send(this.file, on, signal));
    } catch ({ message, code = "", status }) {
      const hopeless = status === 400 || status === 413;
      if (!signal.aborted) this.show("failed", { label: "Failed", tone: "error", detail: message, code, retry: !hopeless });
    }
  }

  stored({ source_id, deduplicated, storage_status, interpretation_error: refusal }) {
    this.part("name").href = `/sources/${source_id}`;
    this.part("duplicate").hidden = !deduplicated;
    if (refusal && storage_status === "uploaded") {
      const detail = `It is kept, but was not read. ${refusal.detail}`;
      return this.show("finished", { label: "Stored", tone: "warning", detail, code: refusal.code });
    }
    this.show("reading", storage_status === "uploaded" ? { label: "Stored" } : { label: "Waiting for storage", tone: "warning" });
    watch(source_id, (state) => {
      const detail = deduplicated ? `You have this file already. ${state.detail}` : state.detail;
      this.show(!state.settled ? "reading" : state.tone === "error" ? "failed" : "finished", { ...state, detail });
    });
  }
}

function sendNext() {
  while (sending < AT_ONCE && waiting.length) {
    sending += 1;
    waiting.shift().send().finally(() => {
      sending -= 1;
      sendNext();
    });
  }
}

function summarise() {
  refresh = null;
  const count = (phase) => [...uploads].filter((each) => each.phase === phase).length;
  const phases = { sending: "to upload", reading: "being read", finished: "finished", failed: "failed" };
  const parts = Object.entries(phases).map(([phase, words]) => count(phase) && `${count(phase).toLocaleString()} ${words}`);
  const summary = panel.querySelector("[data-summary]");
  const text = parts.filter(Boolean).join(", ");
  panel.hidden = !uploads.size;
  if (summary.textContent === text) return;
  summary.textContent = text;
  document.body.dispatchEvent(new Event("sources-changed"));
}

/** Each is a file and its path. Hidden files are left out of a folder, but not when they are chosen themselves. */
function add(files) {
  const wanted = files.filter(([, path]) => !path.split("/").slice(1).some((name) => CLUTTER.test(name)));
  if (wanted.length < files.length) toast(`Hidden files were left out: ${files.length - wanted.length}.`, "info");
  if (!files.length) toast("There are no files in that.", "info");
  for (const [file, path] of wanted) new Upload(file, path).enqueue();
  summarise();
}

async function* filesIn(entry) {
  const call = (object, method) => new Promise((resolve, reject) => object[method](resolve, reject));
  try {
    if (entry.isFile) return yield [await call(entry, "file"), entry.fullPath.slice(1)];
    // A folder is listed a hundred entries at a time.
    const reader = entry.createReader();
    for (let entries; (entries = await call(reader, "readEntries")).length; ) for (const each of entries) yield* filesIn(each);
  } catch {
    toast(`The browser cannot read ${entry.fullPath.slice(1)}, so it was left out.`, "error");
  }
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");

document.addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
document.addEventListener("drop", async (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  // The items are gone once this handler first waits.
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const dropped = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const files = [];
  for (const [entry, file] of dropped) {
    if (entry?.isDirectory) for await (const each of filesIn(entry)) files.push(each);
    else files.push([file, file.name]);
  }
  add(files);
});
uploader.addEventListener("change", ({ target }) => {
  add([...target.files].map((file) => [file, file.webkitRelativePath || file.name]));
  target.value = "";
});
uploader.addEventListener("click", ({ target }) => {
  if (target.dataset.pick) document.getElementById(target.dataset.pick).click();
  if (target.matches("[data-discard]")) {
    const notice = target.closest("[data-unfinished]");
    discard(notice.dataset.unfinished).then(() => notice.remove(), (error) => toast(error.message, "error"));
  }
  if (target.matches("[data-clear]")) {
    for (const upload of uploads) if (["finished", "failed"].includes(upload.phase) && uploads.delete(upload)) upload.row.remove();
    summarise();
  }
});
addEventListener("beforeunload", (event) => sending && event.preventDefault());
