// Brings the evidence into sight whenever a viewer arrives, and keeps the zoom and the scroll from one to the next.

const MARGIN = 48;
// Below this width a whole page is too small to read.
const NARROW = 420;
let wantsZoom = null;
let last = {};

function reveal(viewer) {
  const body = viewer.querySelector(".viewer-body");
  const zoomed = wantsZoom ?? (body.offsetWidth < NARROW && body.querySelector("[data-evidence]") !== null);
  viewer.querySelector("[data-zoom]")?.setAttribute("aria-pressed", zoomed);
  if (last.showing && last.showing === body.dataset.showing) body.scrollTo(last.left, last.top);
  const target = body.querySelector("[data-evidence]") ?? body.querySelector("[data-sought] th");
  if (!target) return;
  // Not scrollIntoView, which would move the whole page too.
  const frame = body.getBoundingClientRect();
  const box = target.getBoundingClientRect();
  const offset = (start, end, from, to) =>
    start >= from + MARGIN && end <= to ? 0 : Math.min((start + end - from - to) / 2, start - from - MARGIN);
  body.scrollBy(offset(box.left, box.right, frame.left, frame.right), offset(box.top, box.bottom, frame.top, frame.bottom));
}

function remember({ target }) {
  if (target.dataset?.showing) last = { showing: target.dataset.showing, left: target.scrollLeft, top: target.scrollTop };
}

document.addEventListener("scroll", remember, true);
document.addEventListener("htmx:afterSwap", () => {
  for (const viewer of document.querySelectorAll("[data-viewer]:not([data-shown])")) {
    viewer.dataset.shown = "";
    reveal(viewer);
    viewer.dispatchEvent(new CustomEvent("viewer:shown", { bubbles: true }));
  }
});
document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-zoom]");
  if (!button) return;
  wantsZoom = button.getAttribute("aria-pressed") !== "true";
  reveal(button.closest("[data-viewer]"));
});
