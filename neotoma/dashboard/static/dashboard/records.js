// Loaded, as a module, by the pages in neotoma/dashboard/records.

const dialog = document.getElementById("asking");
const question = document.getElementById("question");

// A link marked `data-ask` leads to a short form, which opens above the page instead.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-ask]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  htmx.ajax("GET", link.href, { source: link, target: question });
});

question.addEventListener("htmx:afterSwap", () => {
  if (!dialog.open) dialog.showModal();
  const first = question.querySelector("[aria-invalid=true]") ?? question.querySelector("input:not([type=hidden]), button");
  first?.focus();
});

// The page behind is out of date once something was made, however the dialog is closed.
dialog.addEventListener("close", () => {
  const made = question.querySelector("[data-then]");
  question.replaceChildren();
  if (made) location = made.dataset.then;
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-tick-all]")) return;
  for (const box of target.form.querySelectorAll("tbody [type=checkbox]:enabled")) box.checked = target.checked;
});
