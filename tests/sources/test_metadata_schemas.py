import pytest

from tests.support.api import ok, refusal
from tests.support.routes.packages import NEW
from tests.support.servers import http_server

YEARLY = {
    "required": ["year"],
    "properties": {"year": {"$ref": "#/$defs/year"}},
    "$defs": {"year": {"type": "integer"}},
}


def register(owner, json_schema, slug="test.v1"):
    return owner.post("/v1/metadata-schemas", json={"slug": slug, "json_schema": json_schema})


def create(owner, schema="test.v1", **metadata):
    return owner.post("/v1/packages", json=NEW | {"metadata_schema": schema, "metadata": metadata})


def test_metadata_must_fit_its_schema(owner, outsider):
    schema_id = ok(register(owner, YEARLY))["metadata_schema_id"]
    wrong = create(owner, year="last")
    assert (*refusal(wrong), wrong.json()["field"]) == (422, "SCHEMA_VIOLATION", "metadata.year")
    package = ok(create(owner, schema_id, year=2025))
    assert package["metadata_schema_id"] == schema_id
    assert owner.patch(f"/v1/packages/{package['package_id']}", json={"metadata": {}}).status_code == 422
    assert owner.every("/v1/packages") == [package]
    assert refusal(create(outsider, schema_id, year=2025)) == (400, "INVALID_REQUEST")


def test_a_slug_keeps_its_schema(owner):
    assert [register(owner, schema).status_code for schema in (YEARLY, YEARLY, {})] == [201, 200, 400]
    assert [each["json_schema"] for each in owner.every("/v1/metadata-schemas")] == [YEARLY]


def test_what_is_no_schema_is_refused(owner):
    for schema in ({"type": "banana"}, {"pattern": "("}, {"$ref": "#/nowhere"}, {"title": "\0"}, []):
        assert refusal(register(owner, schema)) == (400, "INVALID_REQUEST"), schema
    assert refusal(register(owner, {}, "no spaces")) == (400, "INVALID_REQUEST")


def test_no_reference_is_fetched(owner, tmp_path):
    asked = []
    (tmp_path / "schema.json").write_text("{}")
    with http_server(lambda exchange: (asked.append(exchange.path), exchange.answer(body=b"{}"))) as port:
        url = f"http://127.0.0.1:{port}/schema.json"
        for schema in ({"$ref": url}, {"$schema": url}, {"$ref": (tmp_path / "schema.json").as_uri()}):
            assert refusal(register(owner, schema)) == (400, "INVALID_REQUEST"), schema
    assert asked == []


@pytest.mark.parametrize("pattern", ["^(a+)+$", r"^(a|a)+(?=b)\1$"])
def test_a_pattern_that_would_backtrack_for_ever_gets_an_answer(owner, pattern):
    ok(register(owner, {"properties": {"code": {"pattern": pattern}}}))
    assert refusal(create(owner, code="a" * 200 + "!")) == (422, "SCHEMA_VIOLATION")


def test_references_that_multiply_are_stopped(owner):
    levels = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(60)}
    ok(register(owner, {"properties": {"code": {"$ref": "#/$defs/d0"}}, "$defs": levels | {"d60": {"type": "string"}}}))
    assert refusal(create(owner, code="x")) == (413, "LIMIT_EXCEEDED")
    assert owner.every("/v1/packages") == []
