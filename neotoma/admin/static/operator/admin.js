// Selecting rows. Without this script the boxes and the buttons still work.

const form = document.querySelector("form[data-selection]:has([data-select-page])");

if (form) {
  const boxes = [...form.querySelectorAll("[name=_selected_action]")];
  const page = form.querySelector("[data-select-page]");
  const across = form.querySelector("[data-across]");
  const status = form.querySelector("[data-selected]");
  const hint = status.textContent;

  const show = () => {
    const count = boxes.filter((box) => box.checked).length;
    page.checked = count === boxes.length;
    page.indeterminate = count > 0 && !page.checked;
    for (const button of form.querySelectorAll("button[name=action]")) button.disabled = !count;
    if (across) {
      across.hidden = !page.checked;
      across.control.checked &&= page.checked;
    }
    status.textContent = count ? `${across?.control.checked ? "All" : count} selected` : hint;
  };

  form.addEventListener("change", ({ target }) => {
    if (target === page) for (const box of boxes) box.checked = page.checked;
    show();
  });
  // Going back restores the ticks without a change event.
  addEventListener("pageshow", show);
  show();
}

// The Enter key on a box would press the first action.
form?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.type === "checkbox") event.preventDefault();
});
