import lxml.html
import pytest
from standardwebhooks import Webhook

from tests.neotoma.webhooks.test_delivering import deliver
from tests.support.dashboard import words

NEW = "/settings/webhooks/new"


def revealed(response):
    page = lxml.html.fromstring(response.text)
    return page.get_element_by_id("secret").value, page.xpath("//@data-then")[0]


def test_a_secret_is_shown_once_and_signs_the_deliveries_that_are_logged(owner, web, receiver):
    secret, hook = revealed(web.htmx("post", NEW, url=receiver.url(), common="v1.source.created"))
    assert not [path for path in ("/settings/webhooks", hook, f"{hook}/edit") if secret in web.get(path).text]
    receiver.script = [500]
    owner.store(b"one")
    deliver()
    assert "An event has failed 1 time" in web.text(hook)

    replaced, _ = revealed(web.post(f"{hook}/secret"))
    web.post(f"{hook}/switch", data={"enabled": "true"})
    deliver()
    assert Webhook(secret).verify(*receiver.requests[0]) == Webhook(replaced).verify(*receiver.requests[1])
    assert [words(each) for each in web.page(hook).xpath("//tbody//*[contains(@class, 'badge')]")] == [
        "Delivered",
        "Failed",
    ]
    assert "Delivered" not in web.text(hook, show="failed")


def test_a_webhook_is_edited_disabled_and_deleted(owner, web, receiver):
    hook = f"/settings/webhooks/{receiver.subscribe(owner, event_types=['v1.run.failed', 'v1.hold.*'])['webhook_id']}"
    form = dict(web.page(f"{hook}/edit").xpath("//main//form")[0].form_values())
    web.post(f"{hook}/edit", data=form | {"description": "Books"})
    web.post(f"{hook}/switch")
    (kept,) = owner.every("/v1/webhooks")
    assert (kept["description"], kept["event_types"], kept["enabled"]) == (
        "Books",
        ["v1.run.failed", "v1.hold.*"],
        False,
    )
    web.post(f"{hook}/delete")
    assert "No webhooks yet" in web.text("/settings/webhooks")


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"url": "hooks.example"}, "This must be an http or https URL"),
        ({"url": "http://unknown.example/"}, "does not resolve to a public address"),
        ({"event_types": "v1.run.exploded"}, "is no event type"),
    ],
)
def test_a_refusal_keeps_the_form(owner, web, receiver, given, said):
    response = web.htmx("post", NEW, **{"url": receiver.url(), "description": "Books"} | given)
    assert (response.status_code, said in words(response), 'value="Books"' in response.text) == (422, True, True)
    assert owner.every("/v1/webhooks") == []
