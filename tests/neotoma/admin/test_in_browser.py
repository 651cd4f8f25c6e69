"""The admin in real Chromium."""

from playwright.sync_api import expect

from quotas.tiers import set_tier_limits
from tenants.errors import Code
from tests.support.admin import add_tenants, failed_run, page_of, running_run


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
    for path in ("uploads", "runs", "tiers", "tiers/free/change", "retention", "changes"):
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
    page.get_by_label("All 54 that match").check()
    look(page, "admin-selected")
    page.get_by_role("button", name="Change tier").click()
    expect(page.get_by_role("heading", name="Move 54 tenants to a tier")).to_be_visible()
    look(page, "admin-confirm")
    page.get_by_label("Tier", exact=True).select_option("pro")
    page.get_by_role("main").get_by_role("button", name="Confirm").click()
    expect(page.get_by_text("Moved 54 tenants to pro.")).to_be_visible()
    assert owner.usage()["tier"] == "pro"
