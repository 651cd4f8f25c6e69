"""What holds for all the pages of jobs, packages, activity, usage and webhooks."""

from django.db import connection

from tests.neotoma.webhooks.test_delivering import deliver
from tests.support.api import ok, work
from tests.support.records import statements
from tests.support.routes.packages import open_package

MARKUP = "<em class=injected>"


def pages_with(owner, receiver, count):
    """Adds `count` rows to every list, each named with markup, and returns the pages."""
    names = [f"{MARKUP}{count}-{number}" for number in range(count)]
    hook = f"/settings/webhooks/{receiver.subscribe(owner, description=MARKUP)['webhook_id']}"
    sources = statements(owner, *names)
    package = f"/packages/{open_package(owner, *sources, name=MARKUP, subject=MARKUP, metadata={MARKUP: MARKUP})}"
    for number, name in enumerate(names):
        open_package(owner, name=name)
        ok(owner.post(f"/v1{package}/retention/holds", json={"reason": name}))
        ok(
            owner.post(
                f"/v1{package}/retention/extensions", json={"reason": name, "until": f"299{number}-01-01T00:00Z"}
            )
        )
        ok(owner.post("/v1/reinterpretations", json={"filter": {"model": name}}))
    asked = {"filter": {"source_ids": sources}, "interpretation_config": {"locale": "en_US"}, "shadow": True}
    job = f"/jobs/{ok(owner.post('/v1/reinterpretations', json=asked))['job_id']}"
    work()
    deliver()
    lists = ["/jobs", "/packages", "/settings/webhooks", "/activity", f"/jobs/new?model={MARKUP}"]
    return [*lists, job, f"{job}/preview", hook, f"{hook}/edit", package, f"{package}/add", f"{package}/choose"]


def queries_for(web, path):
    made = []
    with connection.execute_wrapper(lambda execute, *arguments: made.append(1) or execute(*arguments)):
        assert web.get(path).status_code == 200
    return len(made)


def test_names_are_escaped_and_queries_do_not_grow_with_rows(owner, web, receiver):
    few = [queries_for(web, path) for path in (*pages_with(owner, receiver, 1), "/usage")]
    pages = pages_with(owner, receiver, 4)
    many = [queries_for(web, path) for path in (*pages, "/usage")]
    assert all(0 < after <= before for before, after in zip(few, many, strict=True)), (few, many)
    for path in pages:
        shown = web.get(path).text
        assert (MARKUP in shown, "&lt;em class=injected&gt;" in shown) == (False, True), path


def test_every_list_says_what_it_is_for_while_it_is_empty(owner, web):
    package = f"/packages/{open_package(owner)}"
    for path in ("/jobs", "/packages?show=finalized", package, f"{package}/choose", "/settings/webhooks"):
        assert web.page(path).xpath("//*[@class='empty']/p"), path
