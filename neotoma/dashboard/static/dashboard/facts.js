// The field list, on whichever page. See templates/dashboard/facts/fields.html.

/** Shows a row as the chosen one, and a part of its value if given. */
export function mark(row, part = null) {
  for (const earlier of document.querySelectorAll(".facts .chosen")) earlier.classList.remove("chosen");
  row.classList.add("chosen");
  part?.classList.add("chosen");
}

/** Marks it, and tells the page. */
export function choose(row, part = null) {
  mark(row, part);
  const { entity, field, source } = row.dataset;
  const detail = { entity, field, source, part: part?.dataset.part };
  row.dispatchEvent(new CustomEvent("fact-chosen", { bubbles: true, detail }));
}

function addRow(form) {
  const body = form.querySelector("tbody");
  body.append(form.querySelector("template").content.cloneNode(true));
  body.lastElementChild.querySelector("input, select, textarea").focus();
}

document.addEventListener("click", ({ target }) => {
  const form = target.closest("form");
  if (target.closest("[data-add-row]")) return addRow(form);
  if (target.closest("[data-remove-row]")) {
    target.closest("tr").remove();
    return form.querySelector("[data-add-row]").focus();
  }
  const row = target.closest(".fact");
  if (row && !target.closest(".fact-form, a, .fact-trace, .link")) choose(row, target.closest("[data-part]"));
});

document.addEventListener("keydown", (event) => {
  const form = event.target.closest?.(".fact-form");
  if (!form || event.isComposing) return;
  if (event.key === "Escape") form.querySelector("[data-cancel]").click();
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey || event.target.matches("select"))) {
    event.preventDefault();
    form.requestSubmit();
  }
});

// A row that is replaced stays the chosen one, and typing replaces the value that its form opens with.
let replaced = null;
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  replaced = detail.target.matches(".fact.chosen") ? detail.target.dataset : null;
});
document.addEventListener("htmx:afterSwap", ({ target }) => {
  if (!target.matches(".fact")) return;
  if (replaced?.entity === target.dataset.entity && replaced.field === target.dataset.field) target.classList.add("chosen");
  const first = target.querySelector("[autofocus]");
  first?.focus();
  if (first?.matches("input[type=text]")) first.select();
});
