"""The admin in real Chromium."""

import pytest
from playwright.sync_api import expect

from quotas.tiers import set_tier_limits
from tenants.errors import Code
from tests.support.admin import add_tenants, done_by, failed_run, page_of, running_run
from tests.support.uploading import pick, upload_of


def test_an_operator_lowers_a_quota_and_the_tenant_meets_it(open_page, operator, owner, page):
    page.goto("/")
    pick(page, first_bin=bytes(1024))
    expect(page.locator("#source-rows").get_by_role("link", name="first.bin")).to_be_visible()

    console = open_page(operator)
    console.goto("/")
    for link in ("Admin", "Tenants", "owner@example.com"):
        console.get_by_role("link", name=link, exact=True).click()
    console.get_by_label("Storage override").fill("1 KiB")
    console.get_by_role("button", name="Save limits").click()
    expect(console.get_by_text("1 KiB of 1 KiB")).to_be_visible()

    pick(page, second_bin=bytes(10))
    expect(upload_of(page, "second.bin")).to_contain_text("0 bytes of the storage quota of 1 KiB are free")
    upload_of(page, "second.bin").get_by_role("link", name="See your usage").click()
    expect(page.get_by_text("Your storage is full")).to_be_visible()
    assert (owner.usage()["total_sources"], done_by(operator, owner)) == (1, ["tenant.limits_set"])

    console.get_by_label("Storage override").fill("")
    console.get_by_role("button", name="Save limits").click()
    expect(console.get_by_text("1 KiB of 1 GiB")).to_be_visible()
    page.goto("/")
    pick(page, second_bin=bytes(10))
    expect(page.locator("#source-rows").get_by_role("link", name="second.bin")).to_be_visible()


@pytest.mark.slow
def test_every_page_fits_and_rows_are_selected_across_pages(open_page, operator, owner, queue_upload, superuser, look):
    page = open_page(operator)
    page.goto("/admin/uploads/")
    look(page, "admin-empty")

    add_tenants(superuser, 52)
    superuser.execute(
        "UPDATE users SET is_active = false, email = %s WHERE email = 'tenant4@example.com'",
        ["accounts.payable.northern.region@subsidiary.example.com"],
    )
    owner.limit(storage_limit=4096)
    for code in (Code.MODEL_ACCOUNT_EXHAUSTED, Code.DAMAGED_FILE):
        failed_run(owner, code)
    running_run(owner)
    queue_upload(owner, b"first")
    superuser.execute(
        "UPDATE upload_queue SET next_retry_at = NULL, retry_count = 5, error_message = %s",
        ["The store refused the connection."],
    )
    queue_upload(owner, b"second")
    set_tier_limits(by=f"operator:{operator.actor.user_id}", name="pro", storage_limit=2**36, interpretation_limit=2000)

    page.goto("/admin/")
    expect(page.get_by_text("No worker answers")).to_be_visible()
    look(page, "admin-overview")
    for path in (
        "uploads",
        "runs",
        "tiers",
        "tiers/add",
        "tiers/free/change",
        "retention",
        "retention/transient/change",
        "changes",
    ):
        page.goto(f"/admin/{path}/")
        look(page, f"admin-{path.replace('/', '-')}")
    page.goto(page_of(owner))
    look(page, "admin-tenant")

    page.goto("/admin/tenants/add/")
    look(page, "admin-new-tenant")
    page.get_by_label("Email").fill("new@example.com")
    page.get_by_role("button", name="Create tenant").click()
    expect(page.get_by_label("Invitation link")).to_be_visible()
    look(page, "admin-invitation")

    page.goto("/admin/tenants/")
    look(page, "admin-tenants")
    page.get_by_label("Tier", exact=True).select_option("free")
    page.get_by_role("button", name="Filter").click()
    page.wait_for_url("**tier=free**")
    expect(page.get_by_role("button", name="Change tier")).to_be_disabled()
    page.get_by_label("Select every row on this page").check()
    page.get_by_label("Take all 54 that match").check()
    look(page, "admin-selected")
    page.get_by_role("button", name="Change tier").click()
    expect(page.get_by_role("heading", name="Move 54 tenants to a tier")).to_be_visible()
    look(page, "admin-confirm")
    page.get_by_label("Tier", exact=True).select_option("pro")
    page.get_by_role("main").get_by_role("button", name="Confirm").click()
    expect(page.get_by_text("Moved 54 tenants to pro.")).to_be_visible()
    assert owner.usage()["tier"] == "pro"
