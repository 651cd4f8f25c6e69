// The source page: the chosen fact, the marked evidence and the address follow one another.

import { choose } from "./facts.js";
import "./states.js";

const workbench = document.querySelector(".workbench");
const list = workbench.querySelector(".found-body");
const viewerPath = `/sources/${workbench.dataset.sourceId}/viewer`;
const keyOf = ({ entity, field, part }) => String(new URLSearchParams(Object.entries({ entity, field, part }).filter(([, held]) => held)));
let shown = null;
let following = false;

function show(subject) {
  const key = keyOf(subject);
  history.replaceState(null, "", `?${key}`);
  const viewer = workbench.querySelector(".viewer");
  // Choosing the same again is for coming back to it from another page of the document.
  if (key === shown && viewer.querySelector("[data-evidence]")) return;
  shown = key;
  htmx.ajax("GET", `${viewerPath}?${key}`, { source: viewer, target: viewer, swap: "outerHTML" });
}

/** A viewer can be ahead of the list: after a deep link, or a click on a box. */
function follow(viewer) {
  const { entity, field, chosenPart: part } = viewer.dataset;
  const key = keyOf({ entity, field, part });
  if (key === shown) return;
  shown = key;
  const row = [...list.querySelectorAll(".fact")].find(({ dataset }) => dataset.entity === entity && dataset.field === field);
  if (!row) return;
  for (let folded = row.closest("details"); folded; folded = folded.parentElement.closest("details")) folded.open = true;
  following = true;
  choose(row, [...row.querySelectorAll("[data-part]")].find((each) => each.dataset.part === part));
  following = false;
  history.replaceState(null, "", `?${key}`);
  bringIntoSight(row);
}

function bringIntoSight(element) {
  const [frame, box] = [list, element].map((each) => each.getBoundingClientRect());
  if (box.top < frame.top || box.bottom > frame.bottom) list.scrollBy(0, box.top - frame.top - frame.height / 4);
}

workbench.addEventListener("fact-chosen", ({ detail }) => following || show(detail));
workbench.addEventListener("viewer:shown", ({ target }) => follow(target));
workbench.addEventListener("click", ({ target }) => {
  const entity = target.closest(".entity > summary")?.parentElement;
  if (entity && !entity.open) show({ entity: entity.dataset.entity });
});
workbench.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !event.target.matches(".fact-name, .fact-edit")) return;
  const names = [...list.querySelectorAll(".fact-name")].filter((each) => each.checkVisibility());
  const next = names[names.indexOf(event.target.closest(".fact").querySelector(".fact-name")) + step];
  event.preventDefault();
  next?.focus();
  next?.click();
});
document.addEventListener("fact-changed", ({ detail }) => {
  list.querySelector(`.entity[data-entity="${detail.entity}"] [data-review]`)?.toggleAttribute("hidden", !detail.needsReview);
});

const opened = list.querySelector(".entity[open] > summary");
if (opened) bringIntoSight(opened);
// On a narrow screen it is the page that scrolls.
if (location.search.includes("entity=")) opened?.parentElement.scrollIntoView({ block: "nearest" });
