// The review queue's keys, and the document that follows the chosen field.

import { choose, mark } from "./facts.js";
import { toast } from "./shell.js";

const pane = document.getElementById("document");
const rows = () => [...document.querySelectorAll(".facts .fact")];
const chosen = () => document.querySelector(".fact.chosen");

function go(row) {
  row.closest("details")?.setAttribute("open", "");
  row.querySelector(".fact-name").focus({ preventScroll: true });
  row.scrollIntoView({ block: "nearest" });
  choose(row);
}

function step(by) {
  const row = rows()[rows().indexOf(chosen()) + by];
  if (row) go(row);
}

const keys = { j: () => step(1), k: () => step(-1), e: () => chosen()?.querySelector(".fact-edit")?.click() };

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, textarea, dialog")) return;
  const key = event.key.toLowerCase();
  const control = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key);
  if (!control && !Object.hasOwn(keys, key)) return;
  event.preventDefault();
  // A key that is held down must not confirm what nobody has seen.
  if (control) return event.repeat || control.click();
  keys[key]();
});

// Moving on would lose a correction that is being typed. Its form may also be still on its way.
document.querySelector(".review-actions").addEventListener("click", (event) => {
  if (!event.target.closest("[data-key]") || !document.querySelector(".fact.editing, .fact .fact-edit.htmx-request")) return;
  event.preventDefault();
  toast("Save or cancel your correction first.", "info");
});

document.addEventListener("fact-chosen", ({ detail: { entity, field, part = "", source = pane.dataset.source } }) => {
  const query = new URLSearchParams({ entity, field, part });
  if (source) htmx.ajax("GET", `/sources/${source}/viewer?${query}`, { source: pane, target: pane });
});

// A click on a box in the document chooses its field.
pane.addEventListener("click", ({ target }) => {
  const row = rows().find((each) => each.dataset.field === target.dataset.box);
  if (row) mark(row);
});

document.addEventListener("fact-changed", ({ detail }) => {
  const doubted = document.querySelector(".fact.doubted");
  if (doubted) go(doubted);
  else if (!detail.needsReview) document.querySelector("[data-key=c]").focus();
});

const first = document.querySelector(".fact.doubted") ?? rows()[0];
first.querySelector(".fact-name").focus({ preventScroll: true });
choose(first);
