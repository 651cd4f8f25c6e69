import pytest

from tests.support.api import ok
from tests.support.dashboard import toast, words
from tests.support.records import invoice
from tests.support.routes.packages import let_expire, open_package, sealed_package


def paths(owner, package):
    return [each["relative_path"] for each in owner.every(f"/v1{package}/files")]


def test_a_years_invoices_are_gathered_and_sealed(owner, web):
    for day in ("2024-12-31", "2025-01-01", "2025-12-31", "2026-01-01"):
        invoice(owner, day)
    owner.write("invoice", invoice_number="7", issue_date="2025-06-01", total="1", currency="EUR", vendor_name="Acme")
    add = web.post("/packages/new", data={"name": "2025", "retention_class": "raw-evidence"}).headers["Location"]
    package = add.removesuffix("/add")

    page = web.page(add, since="2025-01-01", until="2025-12-31", folder="in")
    assert words(page.get_element_by_id("estimate")) == "2 files 3 entities match."
    web.post(add, data=dict(page.xpath("//main//form")[0].form_values()))
    assert "Added 2 files. Matches that no stored file speaks of: 1." in web.text(package)
    assert paths(owner, package) == ["in/invoice-2025-01-01.xml", "in/invoice-2025-12-31.xml"]

    web.post(f"{package}/finalize")
    sealed = owner.read(f"/v1{package}")
    assert (sealed["manifest_digest"] in web.text(package), sealed["producer"]) == (True, "owner@example.com")
    downloads = web.page(package).xpath("//a[starts-with(@href, '/v1/')]/@href")
    assert [web.get(each).status_code for each in downloads] == [200] * 3
    assert "finalized, and cannot change" in words(web.get(add))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"date_field_name": "issue_date", "since": "2025-02-01", "until": "2025-01-01"}, "before the first day"),
        ({"since": "2030-01-01"}, "Choose the date"),
        ({"field_value": "Acme"}, "Choose the field"),
        ({"field_name": "total", "field_value": "banana"}, "must be a number"),
        ({"folder": "../up"}, "This must be a relative path"),
        ({"entity_type": "task"}, "Nothing matches"),
        ({"entity_type": "unicorn"}, "not one of the available choices"),
    ],
)
def test_a_filter_that_makes_no_sense_adds_nothing(owner, web, given, said):
    invoice(owner, "2025-01-01")
    package = f"/packages/{open_package(owner)}"
    response = web.post(f"{package}/add", data={"entity_type": "invoice"} | given)
    assert (response.status_code, said in words(response), paths(owner, package)) == (422, True, [])


def test_files_are_found_by_name_added_and_removed(owner, outsider, web):
    lease, _ = owner.store(b"one", "Lease.txt"), owner.store(b"two", "memo.txt")
    package = f"/packages/{open_package(owner)}"
    assert web.page(f"{package}/choose", name="lease").xpath("//*[@name='source_id']/@value") == [lease]
    assert "Tick the files" in toast(web.htmx("post", f"{package}/choose"))
    assert web.post(f"{package}/choose", data={"source_id": [lease, outsider.store(b"x")]}).status_code == 404

    web.post(f"{package}/choose", data={"source_id": lease})
    assert (paths(owner, package), "In the package" in web.text(f"{package}/choose")) == (["Lease.txt"], True)
    web.post(web.page(package).xpath("//tbody//@hx-post")[0])
    assert paths(owner, package) == []


def test_an_open_package_is_edited_and_deleted(owner, web):
    package = f"/packages/{open_package(owner)}"
    form = dict(web.page(f"{package}/edit").xpath("//main//form")[0].form_values())
    web.post(f"{package}/edit", data=form | {"subject": "For the audit"})
    assert "For the audit · 0 files" in web.text(package)
    web.post(f"{package}/delete")
    assert ("Sample" in web.text("/packages"), "Sample" in web.text("/packages", show="deleted")) == (False, True)


def test_retention_is_only_lengthened_and_a_hold_is_placed_and_released(owner, web):
    package = f"/packages/{sealed_package(owner, owner.store(b'kept'))}"
    refused = web.htmx("post", f"{package}/extend", until="2001-01-01", reason="Tax law")
    assert (refused.status_code, "Choose a date after" in words(refused)) == (422, True)
    web.post(f"{package}/extend", data={"until": "2999-01-01", "reason": "Tax law"})
    assert "Extended to 2999-01-01 23:59 UTC Tax law You" in web.text(package)

    web.post(f"{package}/hold", data={"reason": "A dispute"})
    assert "Sample" in web.text("/packages", show="on_hold")
    web.post(web.page(package).xpath("//a[contains(@href, '/release')]/@href")[0], data={"reason": "Settled"})
    assert "Released: Settled" in web.text(package)
    assert "No package is on hold" in web.text("/packages", show="on_hold")


def test_an_expired_package_is_purged_and_a_hold_then_needs_consent(owner, web):
    shared = owner.store(b"shared")
    open_package(owner, shared)
    package = f"/packages/{let_expire(owner, sealed_package(owner, owner.store(b'old'), shared))}"
    web.post(f"{package}/purge")
    assert "Purged 1 source. Kept for other packages: 1." in web.text(package)

    assert web.post(f"{package}/hold", data={"reason": "A dispute"}).status_code == 422
    web.post(f"{package}/hold", data={"reason": "A dispute", "accept_purged": "on"})
    assert len(ok(owner.get(f"/v1{package}/retention/holds"))["results"]) == 1


def test_retention_classes_are_offered_in_plain_words(web):
    assert web.page("/packages/new").xpath("//option/text()")[1:] == [
        *("Transient: 7 days", "Raw evidence: 1 year", "Summary evidence: 3 years"),
        *("Release evidence: 10 years", "Permanent record: for ever"),
    ]
