import pytest
from playwright.sync_api import expect

from neotoma.dashboard.access.links import issue_link
from neotoma.dashboard.models import Purpose
from tests.support.api import Api


@pytest.mark.usefixtures("quick_passwords")
def test_a_link_signs_in_and_then_the_password_that_was_set_does(open_page, owner, server, look):
    page = open_page()
    page.goto(issue_link(actor=owner.actor, purpose=Purpose.SIGN_IN, site=server.url).url)
    expect(page).to_have_url("/login/link")
    page.reload()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_text("Signed in as owner@example.com")).to_be_visible()
    look(page, "first-visit")

    page.get_by_role("link", name="Settings").click()
    page.get_by_label("New password").fill("seven grey herons")
    page.get_by_role("button", name="Set password").click()
    expect(page.get_by_text("Your password is set")).to_be_visible()
    page.get_by_role("button", name="Sign out", exact=True).click()

    page.get_by_label("Email").fill("owner@example.com")
    for password, shown in (("wrong", "password is wrong"), ("seven grey herons", "Sign out")):
        look(page, "sign-in")
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_text(shown)).to_be_visible()


def test_settings_are_changed_in_place_and_the_theme_is_kept(page, look):
    page.goto("/settings")
    page.get_by_label("Locale").fill("elvish")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("not a known locale")).to_be_visible()
    page.get_by_label("Name", exact=True).fill("Scanner")
    page.get_by_role("button", name="Create token").click()
    api = Api(page.get_by_label("Your new token").input_value())
    look(page, "settings")

    page.get_by_role("button", name="Revoke Scanner").click()
    look(page, "dialog")
    assert api.get("/v1/usage").status_code == 200
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_text("The token is revoked")).to_be_visible()
    assert api.get("/v1/usage").status_code == 401

    page.set_viewport_size({"width": 390, "height": 844})
    page.get_by_role("button", name="Menu").click()
    page.get_by_role("button", name="Switch between light and dark").click()
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "dark")


def test_a_script_uploads_through_the_api_and_an_uploaded_page_is_only_downloaded(page, owner):
    page.goto("/settings")
    source_id = page.evaluate("""async () => {
        const { api, toast } = await import("/static/dashboard/shell.js");
        await api("GET", "/v1/sources?limit=0").catch((error) => toast(error.message, "error"));
        return (await api("POST", "/v1/sources?file_name=a.html", { body: "<html><p>Hello" })).source_id;
    }""")
    expect(page.locator(".toast.error code")).to_have_text("limit")
    with page.expect_download() as download:
        page.evaluate("(path) => { location = path }", f"/v1/sources/{source_id}/content")
    assert download.value.path().read_bytes() == owner.download(source_id)


@pytest.mark.slow
def test_the_api_reference_works_under_the_policy(page):
    page.goto("/docs#/usage/getUsage")
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"free"')
