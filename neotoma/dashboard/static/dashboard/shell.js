// What every page does, and what the pages' own scripts import.

const TOAST_MS = 6000;
const RENEW_MS = 300;
const UNREACHABLE = "The server cannot be reached. Check your connection and try again.";

export const csrfToken = document.querySelector('meta[name="csrf-token"]').content;

/** An error stays until it is dismissed. `link` is `{href, text}`. */
export function toast(message, tone = "success", link = null) {
  const toasts = document.getElementById("toasts");
  const element = document.getElementById("toast").content.firstElementChild.cloneNode(true);
  const text = element.querySelector("p");
  element.classList.add(tone);
  message.split("`").forEach((part, index) => text.append(index % 2 ? make("code", { textContent: part }) : part));
  if (link) text.append(" ", make("a", { href: link.href, textContent: link.text }));
  // A poll that keeps failing says so once.
  for (const earlier of [...toasts.children]) if (earlier.textContent === element.textContent) earlier.remove();
  toasts.append(element);
  // An open dialog covers everything but a popover that is shown after it.
  toasts.popover = "manual";
  toasts.togglePopover(false);
  toasts.togglePopover(true);
  expire(element);
}

/** Calls the REST API with the session. Resolves to its JSON, or throws an Error with `status` and `code`. */
export async function api(method, path, { json, headers = {}, ...options } = {}) {
  if (json !== undefined) {
    options.body = JSON.stringify(json);
    headers = { "Content-Type": "application/json", ...headers };
  }
  const response = await fetch(path, { method, headers: { "X-CSRFToken": csrfToken, ...headers }, ...options }).catch(
    (error) => Promise.reject(error.name === "AbortError" ? error : new Error(UNREACHABLE)),
  );
  const body = await response.json().catch(() => null);
  if (response.ok) return body;
  throw refusal(response.status, body);
}

/** The Error for an answer of the REST API, or for none. */
export function refusal(status, body) {
  const detail = status === 401 ? "You are signed out. Reload the page to sign in." : body?.detail;
  return Object.assign(new Error(detail ?? UNREACHABLE), { status, code: body?.code });
}

/** Resolves to whether the person agreed. */
function confirmed(question) {
  const dialog = document.getElementById("confirm");
  dialog.querySelector("[data-question]").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function expire(element) {
  if (!element.classList.contains("error")) setTimeout(() => element.remove(), TOAST_MS);
}

const localTime = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function localiseTimes() {
  for (const time of document.querySelectorAll("time[datetime]:not([title])")) {
    time.title = time.textContent;
    time.textContent = localTime.format(new Date(time.dateTime));
  }
}

/** A one-time link keeps its secret after the #. It moves into the form, and out of the address bar. */
function takeSecret() {
  const field = document.querySelector("form[data-link] [name=secret]");
  if (!field) return;
  // The history entry keeps it, so that reloading the page does not lose it.
  if (location.hash) history.replaceState({ secret: location.hash.slice(1) }, "", location.pathname);
  field.value = history.state?.secret ?? field.value;
}

const clicks = {
  "data-open": (button) => document.getElementById(button.dataset.open).showModal(),
  "data-close": (button) => button.closest("dialog").close(),
  "data-dismiss": (button) => button.closest(".toast").remove(),
  "data-menu": (button) => button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") !== "true"),
  "data-switch-theme"() {
    const root = document.documentElement;
    const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    root.dataset.theme = dark ? "light" : "dark";
    // A cookie, so that the next page arrives in this theme and does not flash.
    document.cookie = `neotoma_theme=${root.dataset.theme}; path=/; max-age=31536000; samesite=lax`;
  },
  async "data-copy"(button) {
    const source = document.getElementById(button.dataset.copy);
    try {
      await navigator.clipboard.writeText(source.value ?? source.textContent);
      toast("Copied.");
    } catch {
      // There is no clipboard over plain HTTP.
      source.select ? source.select() : getSelection().selectAllChildren(source);
      toast("It is selected. Copy it with your keyboard.", "info");
    }
  },
};

document.addEventListener("click", (event) => {
  for (const [attribute, act] of Object.entries(clicks)) {
    const button = event.target.closest(`[${attribute}]`);
    if (button) act(button);
  }
});
document.addEventListener("toast", ({ detail }) => toast(detail.message, detail.tone, detail.link));
document.addEventListener("htmx:configRequest", ({ detail }) => (detail.headers["X-CSRFToken"] = csrfToken));
document.addEventListener("htmx:load", localiseTimes);
document.addEventListener("htmx:sendError", () => toast(UNREACHABLE, "error"));
document.addEventListener("htmx:responseError", ({ detail }) => {
  if (!detail.xhr.getResponseHeader("HX-Trigger")) toast("That did not work. Reload the page and try again.", "error");
});
document.addEventListener("htmx:confirm", async (event) => {
  if (!event.detail.question) return;
  event.preventDefault();
  if (await confirmed(event.detail.question)) event.detail.issueRequest(true);
});
// A click is lost if its link is replaced between press and release, so a part that renews itself tries again later.
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (!detail.shouldSwap || !detail.target.matches("[hx-trigger^=renew]:active")) return;
  detail.shouldSwap = false;
  setTimeout(() => htmx.trigger(detail.target, "renew"), RENEW_MS);
});
addEventListener("hashchange", takeSecret);

document.querySelectorAll(".toast").forEach(expire);
localiseTimes();
takeSecret();
