from tests.support.api import Api, refusal
from tests.support.dashboard import Web, words


def test_a_token_is_shown_once_and_works_until_it_is_revoked(web):
    shown = web.post("/settings/tokens", data={"name": "<b>scanner</b>", "scope": "read"})
    api = Api(shown.text.partition('readonly value="')[2].partition('"')[0])
    assert (api.get("/v1/usage").status_code, api.upload(b"text").status_code) == (200, 403)
    assert "no-store" in shown.headers["Cache-Control"]
    assert api.token not in web.get("/settings").text
    assert "<b>scanner</b>" in web.text("/settings")

    web.post(web.page("/settings").xpath("//tbody//button/@hx-post")[0])

    assert refusal(api.get("/v1/usage")) == (401, "UNAUTHENTICATED")
    assert "scanner" not in web.text("/settings")


def test_preferences_are_set_refused_and_cleared(owner, web):
    def chosen():
        return [owner.read("/v1/settings")[name] for name in ("locale", "model_opt_out")]

    web.post("/settings/preferences", data={"locale": "fr-CH", "model_opt_out": "on"})
    refused = web.post("/settings/preferences", data={"locale": "elvish"})
    assert (refused.status_code, "not a known locale" in words(refused), chosen()) == (422, True, ["fr_CH", True])
    web.post("/settings/preferences")
    assert chosen() == [None, False]


def test_the_other_sessions_can_be_ended_and_no_other_tenants(owner, outsider, web):
    other, theirs = Web(owner), Web(outsider)
    assert "This browser and 1 other." in web.text("/settings")
    web.post("/settings/sessions/end")
    assert [each.is_signed_in() for each in (web, other, theirs)] == [True, False, True]
