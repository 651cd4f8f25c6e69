"""Real Chromium, from PATH, against the application in this process."""

import asyncio
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.db import connections

from tests.support.dashboard import session_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MISSING = "Chromium is not on PATH, so the browser tests are skipped. On Debian: apt-get install chromium"
SIZES = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 844}}
PATIENCE_MS = 60_000
# Chromium and htmx report every refusal, which pages are meant to meet and explain, and htmx every request
# that a newer one replaced.
_REFUSAL = re.compile(r"responded with a status of 4|Response Status Error Code 4|^htmx:(sendAbort|afterRequest)")
# Playwright would press a button before the scripts that handle it have run, or while its page is being replaced.
# It does wait for a control to be enabled, so the whole page is disabled for that long.
_DISABLED_WHILE_BUSY = """
    let busy = 1;
    const change = (by) => document.documentElement?.setAttribute("aria-disabled", (busy += by) > 0);
    new MutationObserver(() => change(0)).observe(document, { childList: true });
    addEventListener("load", () => change(-1));
    addEventListener("htmx:beforeSend", ({ detail: { xhr } }) => {
        change(1);
        xhr.addEventListener("loadend", () => xhr.getResponseHeader("HX-Redirect") || change(-1));
    });
"""


def settle(page):
    """Wait as a click does, before a step that would not: a key, a measurement, or choosing files."""
    page.locator("html[aria-disabled=false]").wait_for(state="attached")


def press(page, name, role="button", *, confirm=False):
    page.get_by_role(role, name=name, exact=True).click()
    if confirm:
        press(page, "Confirm")


@pytest.fixture(scope="session")
def chromium(request):
    """Gives a context manager in which the one browser can be used."""
    if CHROMIUM is None:
        (pytest.fail if request.config.getoption("--require-browser") else pytest.skip)(MISSING)
    from playwright.sync_api import sync_playwright

    playwright = sync_playwright().start()
    # Playwright leaves its event loop marked as running in this thread, where no other test could then start one.
    loop = asyncio.get_running_loop()
    try:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
    finally:
        asyncio._set_running_loop(None)

    @contextmanager
    def using():
        asyncio._set_running_loop(loop)
        try:
            yield browser
        finally:
            connections.close_all()
            asyncio._set_running_loop(None)

    yield using
    with using():
        browser.close()
        playwright.stop()


@pytest.fixture
def open_page(chromium, server, settings, monkeypatch):
    """`open_page(tenant)` gives a page in a browser profile of its own. Any error in a console fails the test."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    # Or a page that waits for its own drawing would be refused on a busy machine.
    settings.LOCK_TIMEOUT = PATIENCE_MS / 1000
    contexts, errors = [], []

    def note(message):
        expected = _REFUSAL.search(message.text) and not (
            "/static/" in message.location["url"] and "Failed to load" in message.text
        )
        if message.type == "error" and not expected:
            errors.append(f"{message.text} at {message.location['url']}")

    def open_(tenant=None):
        context = browser.new_context(base_url=server.url, viewport=SIZES["desktop"], reduced_motion="reduce")
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(_DISABLED_WHILE_BUSY)
        # A violation of the content security policy is an error in the console too.
        context.on("console", note)
        context.on("weberror", lambda failure: errors.append(str(failure.error)))
        if tenant:
            cookie = {"name": settings.SESSION_COOKIE_NAME, "value": session_for(tenant), "url": server.url}
            context.add_cookies([cookie])
        return context.new_page()

    with chromium() as browser:
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE_MS)
        yield open_
        # Closing a page breaks off its requests, which it may report.
        seen = list(errors)
        for context in contexts:
            context.close()
    assert seen == []


@pytest.fixture
def page(open_page, owner):
    """Signed in as the owner."""
    return open_page(owner)


@pytest.fixture
def look(request):
    """`look(page, name)` checks that the page fits both widths. With --screenshots=DIR it saves them in both themes."""
    folder = request.config.getoption("--screenshots")

    def look_(page, name):
        settle(page)
        for width, size in reversed(SIZES.items()):
            page.set_viewport_size(size)
            for theme in ("dark", "light") if folder else ():
                page.emulate_media(color_scheme=theme)
                page.screenshot(path=Path(folder, f"{name}-{width}-{theme}.png"), full_page=True, caret="initial")
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], f"{name} overflows: {width}"

    return look_
