// Ticking entities in a list, and asking for an entity as of a local time.

function showTicked(form) {
  const boxes = [...form.querySelectorAll("[name=id]")];
  const count = boxes.filter((box) => box.checked).length;
  Object.assign(form.querySelector("[data-tick-all]"), {
    checked: count === boxes.length,
    indeterminate: count > 0 && count < boxes.length,
  });
  form.querySelector(".ticked").hidden = count === 0;
  form.querySelector(".ticked strong").textContent = `${count} ticked`;
  form.querySelector("[value=merge]").disabled = count < 2;
}

const ticking = document.getElementById("ticking");
ticking?.addEventListener("change", ({ target }) => {
  if (target.matches("[data-tick-all]")) for (const box of ticking.querySelectorAll("[name=id]")) box.checked = target.checked;
  showTicked(ticking);
});
// Enter on a checkbox would press the form's first button.
ticking?.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault());
// Going back to the page restores its ticks.
if (ticking) addEventListener("pageshow", () => showTicked(ticking));

document.getElementById("as-of")?.form.addEventListener("formdata", ({ formData }) => {
  formData.set("as_of", new Date(formData.get("as_of")).toISOString());
});
