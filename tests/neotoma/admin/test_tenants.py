"""Creating tenants, their limits and their standing."""

import re

import pytest

from neotoma.accounts import actor_for, create_token
from neotoma.admin import bulk
from neotoma.auditing.verifying import verify_tenant
from tests.support.admin import add_tenants, done_by, page_of, told
from tests.support.api import Api, refusal
from tests.support.dashboard import Web, words

LIST, ADD = "/admin/tenants/", "/admin/tenants/add/"
GIB = 1024**3


def limits(tenant):
    usage = tenant.usage()
    return usage["tier"], usage["storage_limit_bytes"], usage["interpretation_limit_month"]


def accepts(link):
    guest = Web()
    guest.post("/login/invitation", data={"secret": link.partition("#")[2], "password": "a long enough phrase"})
    return guest.is_signed_in()


def test_without_mail_the_operator_passes_a_new_tenants_invitation_on(admin, operator, quick_passwords):
    page = admin.submit(ADD, "Create tenant", email="new@example.com", tier="pro")
    assert accepts(page.get_element_by_id("link").value)

    tenant = Api(create_token(actor=actor_for("new@example.com")).secret)
    assert limits(tenant) == ("pro", 50 * GIB, 1000)
    assert done_by(operator, tenant) == ["tenant.created", "tenant.limits_set", "link.issued"]


def test_with_mail_only_the_tenant_sees_the_invitation(admin, owner, mailbox, quick_passwords):
    page = admin.submit(page_of(owner), "Invite")
    (mail,) = mailbox.received()
    assert (told(page), mail["To"]) == ("Mailed an invitation to owner@example.com.", "owner@example.com")
    assert accepts(re.search(r"http\S+", mail.get_content())[0])
    assert "signed in before" in admin.post(page_of(owner), data={"action": "invite"}).text


@pytest.mark.parametrize("mail_is_set_up", [False, True])
def test_an_invitation_is_no_way_into_an_account_in_use(admin, owner, settings, monkeypatch, mail_is_set_up):
    def refuse(*arguments):
        raise ConnectionRefusedError

    settings.SENDS_MAIL = mail_is_set_up
    monkeypatch.setattr("neotoma.dashboard.access.mail.send_mail", refuse)
    response = admin.post(page_of(owner), data={"action": "invite"})
    assert ("is not shown here" in response.text, "/login/invitation" in response.text) == (True, False)


@pytest.mark.parametrize(("email", "problem"), [("OWNER@example.com", "already"), ("<b>", "not an email address")])
def test_a_bad_address_is_explained_and_kept(admin, owner, email, problem):
    page = admin.submit(ADD, "Create tenant", email=email)
    assert (problem in told(page), page.get_element_by_id("id_email").value) == (True, email)


def test_overrides_outlast_a_change_of_tier_until_they_are_emptied(admin, operator, owner):
    admin.submit(page_of(owner), "Save limits", storage_limit="1.5 gib", interpretation_limit="unlimited")
    assert limits(owner) == ("free", 3 * GIB // 2, None)
    assert told(admin.submit(page_of(owner), "Save limits")) == "Nothing changed."
    admin.submit(page_of(owner), "Save limits", tier="pro", interpretation_limit="0")
    assert limits(owner) == ("pro", 3 * GIB // 2, 0)
    admin.submit(page_of(owner), "Save limits", storage_limit="", interpretation_limit="")
    assert limits(owner) == ("pro", 50 * GIB, 1000)
    assert done_by(operator, owner) == ["tenant.limits_set"] * 3


def test_a_stale_form_does_not_undo_another_operators_change(admin, owner):
    stale = admin.page(page_of(owner))
    owner.limit(tier="pro", storage_limit=5)
    admin.submit(page_of(owner), "Save limits", stale, interpretation_limit="7")
    assert limits(owner) == ("pro", 5, 7)


@pytest.mark.parametrize(
    ("field", "text"),
    [
        *(("storage_limit", text) for text in ("-1", "20 GB", "1.5", "9999999 TiB", "9" * 50)),
        *(("interpretation_limit", text) for text in ("1 KiB", "1,000", "3000000000")),
    ],
)
def test_a_bad_limit_is_explained_at_its_field_and_changes_nothing(admin, owner, field, text):
    page = admin.submit(page_of(owner), "Save limits", tier="pro", **{field: text})
    assert words(page.get_element_by_id(f"id_{field}_error"))
    assert (page.get_element_by_id(f"id_{field}").value, limits(owner)) == (text, ("free", GIB, 100))


def test_suspension_is_confirmed_shuts_the_tenant_out_and_loses_nothing(admin, operator, owner, web):
    source_id = owner.store(b"kept")
    asking = admin.submit(page_of(owner), "Suspend")
    assert web.is_signed_in()
    assert told(admin.submit(page_of(owner), "Confirm", asking)) == "Suspended 1 tenant."
    assert (refusal(owner.get("/v1/usage")), web.is_signed_in()) == ((403, "FORBIDDEN"), False)
    assert admin.emails(status="suspended") == ["owner@example.com"]

    admin.submit(page_of(owner), "Reinstate")
    assert (owner.download(source_id), web.is_signed_in()) == (b"kept", False)
    assert verify_tenant(owner.actor.user_id).problems == []
    assert done_by(operator, owner) == ["tenant.suspended", "session.ended", "tenant.reinstated"]


def test_an_operator_cannot_lock_themselves_out(admin, operator, owner, outsider):
    page = admin.submit(LIST, "Confirm", admin.act(LIST, "Suspend"))
    assert told(page).startswith("Suspended 2 tenants. Skipped 1 tenant. You would lock yourself out.")
    admin.post(page_of(operator), data={"action": "demote"})
    assert admin.emails(status="active") == admin.emails(status="operator") == ["operator@example.com"]


def test_operator_rights_are_given_and_taken(admin, operator, owner, web):
    admin.submit(page_of(owner), "Confirm", admin.submit(page_of(owner), "Make operator"))
    assert web.get("/admin/").status_code == 200
    admin.submit(page_of(owner), "Remove operator rights")
    assert (web.get("/admin/").status_code, done_by(operator, owner)) == (403, ["tenant.staff_set"] * 2)


def test_an_action_keeps_to_the_filter_and_says_what_it_left(admin, owner, superuser, monkeypatch):
    add_tenants(superuser, 3, "pro")
    monkeypatch.setattr(bulk, "MOST_ROWS", 2)
    path = f"{LIST}?tier=pro"
    page = admin.submit(path, "Confirm", admin.act(path, "Change tier"), tier="enterprise")
    assert "Moved 2 tenants to enterprise. An action takes 2 rows at a time, so it left 1 tenant." in told(page)
    assert (len(admin.emails(tier="pro")), limits(owner)[0]) == (1, "free")


def test_recalculating_corrects_a_wrong_count(admin, operator, owner, superuser):
    owner.store(b"12345")
    assert told(admin.submit(page_of(owner), "Recalculate usage")) == "The usage of 1 tenant was right."
    superuser.execute("UPDATE storage_usage SET total_bytes = 99 WHERE total_bytes = 5")
    assert "Corrected the usage of 1 tenant." in told(admin.act(LIST, "Recalculate usage"))
    assert (owner.usage()["total_bytes"], done_by(operator, owner)) == (5, ["tenant.usage_corrected"])


def test_the_list_sorts_and_filters_by_usage_against_limits(admin, operator, owner, outsider, superuser):
    for tenant, size, limit in ((owner, 10, 10), (outsider, 80, 100), (operator, 500, "unlimited")):
        tenant.store(b"x" * size)
        tenant.limit(storage_limit=limit)
    superuser.execute("UPDATE storage_usage SET interpretation_count_month = 100, billing_month = '2001-01'")

    def sorted_by(heading):
        (link,) = admin.page(LIST).xpath(f"//thead//a[.='{heading}']/@href")
        return [email.partition("@")[0] for email in admin.emails(o=link.removeprefix("?o="))]

    assert sorted_by("Storage") == ["operator", "outsider", "owner"]
    assert sorted_by("Storage used") == ["owner", "outsider", "operator"]
    assert admin.emails(limits="reached") == ["owner@example.com"]
    assert admin.emails(limits="near") == ["outsider@example.com", "owner@example.com"]
    (row,) = admin.rows(LIST, q="OUTSIDER")
    assert all(part in row for part in ("80 bytesof 100 bytes", "80%", "0of 100"))
    assert admin.emails(q=str(owner.actor.user_id)) == ["owner@example.com"]


def test_paging_reaches_every_tenant_once(admin, superuser):
    add_tenants(superuser, 110)
    seen = [email for page in (1, 2, 3) for email in admin.emails(o="2", p=page)]
    assert (len(seen), len(set(seen))) == (111, 111)
    assert admin.emails(p=9) == admin.emails(p=3)
