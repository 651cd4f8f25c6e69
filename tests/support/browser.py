"""Real Chromium, from PATH, against the application in this process."""

import asyncio
import re
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.conf import settings
from django.core.servers.basehttp import ThreadedWSGIServer
from django.db import connections
from django.test.testcases import QuietWSGIRequestHandler

from neotoma.wsgi import application
from tests.support.api import work
from tests.support.dashboard import session_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MISSING = "Chromium is not on PATH, so the browser tests are skipped. On Debian: apt-get install chromium"
SIZES = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 844}}
# Chromium and htmx report every refusal, which pages are meant to meet and explain, and htmx every request
# that a newer one replaced.
_REFUSAL = re.compile(r"responded with a status of 4|Response Status Error Code 4|^htmx:(sendAbort|afterRequest)")


@pytest.fixture(scope="session")
def site(stack):
    """The URL of a server on loopback."""
    with ThreadedWSGIServer(("127.0.0.1", 0), QuietWSGIRequestHandler) as server:
        server.set_app(application)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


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
def open_page(chromium, site, database, monkeypatch):
    """`open_page(tenant)` gives a page in a browser profile of its own. Any error in a console fails the test."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    contexts, errors = [], []

    def note(message):
        expected = _REFUSAL.search(message.text) and not (
            "/static/" in message.location["url"] and "Failed to load" in message.text
        )
        if message.type == "error" and not expected:
            errors.append(f"{message.text} at {message.location['url']}")

    def open_(tenant=None):
        context = browser.new_context(base_url=site, viewport=SIZES["desktop"], reduced_motion="reduce")
        contexts.append(context)
        context.set_default_timeout(20_000)
        # A violation of the content security policy is an error in the console too.
        context.on("console", note)
        context.on("weberror", lambda failure: errors.append(str(failure.error)))
        if tenant:
            context.add_cookies([{"name": settings.SESSION_COOKIE_NAME, "value": session_for(tenant), "url": site}])
        return context.new_page()

    with chromium() as browser:
        from playwright.sync_api import expect

        expect.set_options(timeout=20_000)
        yield open_
        for context in contexts:
            context.close()
    assert errors == []


@pytest.fixture
def page(open_page, owner):
    """Signed in as the owner."""
    return open_page(owner)


@pytest.fixture
def look(request):
    """`look(page, name)` checks that the page fits both widths. With --screenshots=DIR it saves them in both themes."""
    folder = request.config.getoption("--screenshots")

    def look_(page, name):
        for width, size in reversed(SIZES.items()):
            page.set_viewport_size(size)
            for theme in ("dark", "light") if folder else ():
                page.emulate_media(color_scheme=theme)
                page.screenshot(path=Path(folder, f"{name}-{width}-{theme}.png"), full_page=True, caret="initial")
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], f"{name} overflows: {width}"

    return look_


@pytest.fixture
def running_worker(database):
    """Carries out runs as they come, for a page that waits for one."""
    stop = threading.Event()

    def run():
        while not stop.wait(0.05):
            work()
        connections.close_all()

    thread = threading.Thread(target=run)
    thread.start()
    yield
    stop.set()
    thread.join()
