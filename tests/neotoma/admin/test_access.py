"""Who gets into the admin, and what it cannot show or do to anyone."""

import pytest
from django.contrib import admin as django_admin
from django.db import DatabaseError, connection
from django.test.utils import CaptureQueriesContext

from neotoma.admin.access import reading
from neotoma.standing import set_staff
from quotas.tiers import set_tier_limits
from tenants.errors import Code
from tenants.scope import operator_transaction, tenant_transaction
from tests.support.admin import LISTS, add_tenants, failed_run, page_of, running_run
from tests.support.dashboard import Web

FORMS = ["/admin/tenants/add/", "/admin/tiers/add/", "/admin/tiers/free/change/", "/admin/retention/transient/change/"]
PAGES = ["/admin/", *LISTS, *FORMS]


def statuses(client, owner):
    paths = [*PAGES, page_of(owner), "/admin/health/", "/admin/login/", "/admin/nowhere"]
    suspending = {"action": "suspend", "index": "0", "confirmed": "1", "_selected_action": str(owner.actor.user_id)}
    responses = [client.get(path) for path in paths] + [client.post(path, data=suspending) for path in paths]
    assert not [each for each in responses if "@example.com" in each.text]
    return {(each.status_code, each.headers.get("Location", "").partition("?")[0]) for each in responses}


def test_a_stranger_and_an_operators_token_are_sent_to_sign_in(operator, owner):
    stranger = Web()
    stranger.headers["Authorization"] = f"Bearer {operator.token}"
    assert statuses(stranger, owner) == {(303, "/login")}


def test_a_tenant_is_refused_everywhere(operator, owner, web):
    assert statuses(web, owner) == {(403, "")}
    assert web.is_signed_in()


def test_an_operator_who_loses_the_rights_or_is_suspended_is_out_at_once(admin, operator, owner, superuser):
    assert admin.get("/admin/login/").headers["Location"] == "/admin/"
    set_staff(actor=operator.actor, staff=False)
    assert statuses(admin, owner) == {(403, "")}
    superuser.execute("UPDATE users SET is_staff = true, is_active = false WHERE id = %s", [operator.actor.user_id])
    assert statuses(admin, owner) == {(303, "/login")}


def test_every_change_needs_the_csrf_token(admin, owner):
    assert {admin.post(path, headers={"X-CSRFToken": ""}).status_code for path in [*PAGES, page_of(owner)]} == {403}


def test_the_site_passes_djangos_own_checks(admin):
    assert django_admin.site.check(None) == []


def test_no_page_shows_anything_of_a_document(admin, owner, queue_upload, superuser):
    stored = owner.ingest(b"Name,Email\nZebulon Secret,secret@private.example\n", "secret-payroll.csv")
    failed_run(owner, Code.DAMAGED_FILE, "Row 3 reads 'secret salary'.", "secret-scan.txt")
    running_run(owner, "secret-letter.txt")
    queue_upload(owner, b"secret plans", "secret-plans.txt")
    (content_hash,) = superuser.execute(
        "UPDATE upload_queue SET error_message = 'No key ' || content_hash RETURNING content_hash"
    ).fetchone()
    assert stored["entity_count"] == 1

    shown = " ".join(admin.get(path).text for path in [*PAGES, page_of(owner)])
    assert ("DAMAGED_FILE" in shown, "No key" in shown) == (True, True)
    assert ("secret" in shown.lower(), content_hash in shown) == (False, False)


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT file_name FROM sources",
        "SELECT error_message FROM interpretation_runs",
        "SELECT warnings FROM interpretation_runs",
        "SELECT requested_run FROM upload_queue",
        "SELECT FROM observations",
        "SELECT FROM events",
        "UPDATE interpretation_runs SET status = 'pending'",
        "UPDATE storage_usage SET total_bytes = 0",
        "UPDATE users SET is_staff = true",
        "DELETE FROM upload_queue",
        "DELETE FROM tiers",
        "UPDATE installation_events SET actor = ''",
    ],
)
def test_the_database_refuses_the_operators_scope(database, statement):
    with pytest.raises(DatabaseError, match="permission denied"), operator_transaction():
        connection.cursor().execute(statement)


def test_the_installations_ledger_is_closed_to_tenants_and_can_only_grow(owner, superuser):
    with pytest.raises(DatabaseError, match="permission denied"), tenant_transaction(owner.actor):
        connection.cursor().execute("SELECT FROM installation_events")
    with pytest.raises(Exception, match="DELETE is not allowed"):
        superuser.execute("DELETE FROM installation_events")


def test_reading_cannot_write(database):
    with pytest.raises(DatabaseError, match="read-only"), reading():
        connection.cursor().execute("UPDATE tiers SET storage_limit_bytes = 0")


def test_no_row_can_be_deleted_and_no_record_edited(admin, owner, queue_upload, superuser):
    failed_run(owner)
    queue_upload(owner, b"queued")
    set_tier_limits(by="operator", name="pro", storage_limit=1)
    tables = {"runs": "interpretation_runs", "uploads": "upload_queue", "changes": "installation_events"}
    tables |= {"tenants": "users"}

    def contents():
        return {
            slug: superuser.execute(f"SELECT id, t::text FROM {name} t").fetchall() for slug, name in tables.items()
        }

    before = contents()
    for slug, rows in before.items():
        for route in ["delete", "history", *["change"] * (slug != "tenants")]:
            assert admin.post(f"/admin/{slug}/{rows[0][0]}/{route}/", data={"post": "yes"}).status_code == 404
        deleting = {"action": "delete_selected", "_selected_action": str(rows[0][0]), "post": "yes", "index": "0"}
        assert not admin.post(f"/admin/{slug}/", data=deleting).is_error
    assert contents() == before
    assert admin.get("/admin/runs/add/").status_code == 404


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("tenants/?user__password__startswith=p", 400),
        ("runs/?error_message__contains=a", 400),
        ("tenants/?_to_field=total_bytes", 400),
        ("tenants/?tier=gold", 400),
        ("tenants/?q=%00", 400),
        ("tenants/nonsense/change/", 404),
        ("tiers/gold/change/", 404),
        ("tenants/?o=0.99.x.-2&p=-4&all=&_facets=1&_popup=1&tier=", 200),
        ("tenants/?q=%22%25", 200),
        ("tenants", 301),
    ],
)
def test_an_odd_address_gets_an_answer(admin, address, status):
    assert admin.get(f"/admin/{address}").status_code == status


def test_a_damaged_selection_is_refused(admin):
    response = admin.post("/admin/tenants/", data={"action": "reinstate", "index": "0", "_selected_action": "x"})
    assert (response.status_code, "selection is damaged" in response.text) == (400, True)


def test_the_query_count_does_not_grow_with_the_rows(admin, operator, owner, outsider, queue_upload, superuser):
    def add_rows(tenant, number):
        failed_run(tenant)
        running_run(tenant)
        queue_upload(tenant, b"%d" % number)
        set_tier_limits(by=f"operator:{operator.actor.user_id}", name="pro", storage_limit=number)

    def counts():
        for path in PAGES:
            with CaptureQueriesContext(connection) as queries:
                admin.page(path)
            yield path, len(queries)

    add_rows(owner, 0)
    few = dict(counts())
    add_rows(owner, 1)
    add_rows(outsider, 2)
    add_tenants(superuser, 120)
    assert dict(counts()) == few
    assert min(few.values()) > 0
