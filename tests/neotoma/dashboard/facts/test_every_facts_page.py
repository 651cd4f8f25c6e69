"""What holds for all the pages about entities."""

import psycopg
import pytest

from interpretation.warnings import warning
from tests.support.api import ok
from tests.support.dashboard import words
from tests.support.samples import fact, read_as

MARKUP = '"></textarea><blink title="x">oak'


def fill(owner, text, count):
    """Rows for every page, each from a file of its own. Returns the addresses of those pages."""
    doubts = [warning("DOUBT", text, "title"), warning("DOUBT", text)]
    for number in range(count):
        source_id = owner.store(f"{count} {number}".encode(), f"{text}.txt")
        same = fact("contact", None, doubts, name=text, title=text, emails=[text, "desk@example.com"])
        alike = [fact("contact", place, doubts, name=text) for place in "abc"]
        cells = fact("record", "d", values={text: text})
        kept, like, merged, deleted, record = read_as(owner.actor, source_id, same, *alike, cells)
        ok(owner.post(f"/v1/entities/{merged}/merge", json={"into": kept}))
        owner.delete(f"/v1/entities/{deleted}")
        ok(owner.post(f"/v1/entities/{kept}/corrections", json={"field": "name", "value": text, "reason": text}))
        own = {"properties": {f"f{count}{number}": {"title": text, "description": text, "enum": [text]}}}
        for entity_type in ("contact", f"t{count}{number}"):
            ok(owner.post("/v1/schemas", json={"entity_type": entity_type, "json_schema": own}))
    owner.write("contact", name="Other", **{text + "?": 1})
    return [
        *(f"/entities{rest}" for rest in ("", "?entity_type=record", "?q=oak")),
        *(
            f"/entities/{rest}"
            for rest in ("deleted", "duplicates?entity_type=contact", f"merge?id={kept}&id={like}", record)
        ),
        *(f"/entities/{kept}{rest}" for rest in ("", "/history", "/candidates", "/candidates?q=oak")),
        *(f"/entities/{kept}/fields/{rest}" for rest in ("name?edit", "emails?edit", "name/provenance")),
        f"/entities/{record}/fields/values?edit",
        f"/review/{like}",
        "/search?q=oak",
        "/types/contact",
        "/types/_json?entity_type=contact",
        "/types",
    ]


def test_file_names_and_extracted_text_are_always_escaped(web, owner):
    paths = fill(owner, MARKUP, 1)
    for path in [*paths, f"/entities?source_id={owner.every('/v1/sources')[0]['source_id']}"]:
        response = web.get(path)
        assert (response.status_code, "<blink" in response.text) == (200, False), path
        assert "blink" in response.text or path == "/types", path


def test_the_number_of_queries_does_not_grow_with_the_rows(web, owner, monkeypatch):
    # At the driver, since the hot paths go round Django's cursor.
    made, execute = [], psycopg.Cursor.execute
    monkeypatch.setattr(psycopg.Cursor, "execute", lambda *given, **more: made.append(1) or execute(*given, **more))

    def queries(path):
        made.clear()
        web.page(path)
        return len(made)

    few = [queries(path) for path in fill(owner, "oak", 2)]
    paths = fill(owner, "oak", 3)
    assert min(few) > 0
    assert {path: queries(path) for path in paths} == dict(zip(paths, few, strict=True))


def test_an_empty_page_says_what_would_fill_it(web):
    for path, title in {
        "/entities": "No entities yet",
        "/entities?entity_type=task": "None of this type yet",
        "/entities/deleted": "Nothing is deleted",
        "/entities/merge": "Choose at least two",
        "/review": "Nothing to review",
        "/search?q=oak": "Nothing found",
    }.items():
        assert words(web.page(path).find_class("empty")[0]).startswith(title)


@pytest.mark.parametrize(
    "path",
    [
        "/review?after=1",
        "/review?entity_type=x",
        "/entities?source_id=1",
        "/entities/merge?id=1",
        "/types/task?version=x",
    ],
)
def test_a_damaged_address_is_explained(web, path):
    response = web.get(path)
    assert (response.status_code, "That did not work" in words(response)) == (400, True)
