"""Using the dashboard in this process, as a browser without scripts would."""

import json
import re

import lxml.html
from django.conf import settings

from neotoma.dashboard.access.sessions import open_session
from tests.support.api import Api

HTMX = {"HX-Request": "true"}


def session_for(tenant):
    return open_session(actor=tenant.actor, method="test")


class Web(Api):
    """Keeps cookies and sends the CSRF token. It follows no redirect. The API's helpers work too, by the session."""

    def __init__(self, tenant=None):
        super().__init__()
        self.headers["Accept"] = "text/html"
        self.event_hooks["response"] += [self._follow_csrf_token, _refuse_inline_code]
        self.get("/login")
        if tenant:
            self.cookies.set(settings.SESSION_COOKIE_NAME, session_for(tenant), domain="localhost.local")

    def page(self, path, **query):
        """The document, as lxml's tree."""
        response = self.get(path, params=query or None)
        assert response.status_code == 200, response.text
        return lxml.html.fromstring(response.text)

    def text(self, path, **query):
        return words(self.page(path, **query))

    def htmx(self, method, path, **data):
        return self.request(method, path, headers=HTMX, **{"params" if method == "get" else "data": data or None})

    def is_signed_in(self):
        return self.get("/v1/usage").is_success

    def _follow_csrf_token(self, response):
        if token := response.cookies.get(settings.CSRF_COOKIE_NAME):
            self.headers["X-CSRFToken"] = token


def words(shown):
    """What a person reads in a response or an element."""
    tree = shown if hasattr(shown, "itertext") else lxml.html.fromstring(shown.text)
    return " ".join(tree.text_content().split())


def toast(response):
    return json.loads(response.headers["HX-Trigger"])["toast"]["message"]


def _refuse_inline_code(response):
    """The content security policy would block it in a browser."""
    if "text/html" in response.headers.get("content-type", "") and not response.url.path.startswith("/v1/"):
        if not response.read().strip():
            return
        tree = lxml.html.fromstring(response.text)
        inline = tree.xpath("//style | //*[@style] | //script[not(@src) and not(@type='application/json')]")
        inline += [each for each in tree.xpath("//*") if any(re.match("on|hx-on", name) for name in each.attrib)]
        assert not inline, lxml.html.tostring(inline[0])
