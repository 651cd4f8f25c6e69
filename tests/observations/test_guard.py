"""A tenant's JSON Schema cannot make the server fetch anything, or hang."""

import json
import socket

import pytest

from observations.schemas.versions import next_version
from tenants.errors import NeotomaError


def declare(field, **beside):
    return next_version("thing", None, {"properties": {"value": field}, **beside}, None, None)


def reference(name):
    return {"$ref": f"#/$defs/{name}"}


def test_no_reference_is_fetched(tmp_path):
    (tmp_path / "schema.json").write_text(json.dumps({"type": "string"}))
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        for address in (f"http://127.0.0.1:{server.getsockname()[1]}/", f"{tmp_path.as_uri()}/"):
            for field, beside in (
                ({"$ref": f"{address}schema.json"}, {}),
                ({"items": {"anyOf": [{"$ref": "schema.json"}]}}, {"$id": address}),
                ({"$dynamicRef": f"{address}schema.json"}, {}),
                ({}, {"$schema": f"{address}schema.json"}),
            ):
                with pytest.raises(NeotomaError, match=r"Nothing is fetched|may not use|no draft"):
                    declare(field, **beside)
            assert declare({"$schema": address, "$id": address}).properties == {"value": {}}
        with pytest.raises(BlockingIOError):
            server.accept()


DOUBLING = {f"d{n}": {"anyOf": [reference(f"d{n + 1}")] * 8} for n in range(8)} | {"d8": {}}


@pytest.mark.parametrize(
    ("field", "definitions", "reason"),
    [
        ({"$ref": "#"}, {}, "leads back to itself"),
        (reference("a"), {"a": reference("b"), "b": reference("a")}, "leads back to itself"),
        (reference("tree"), {"tree": {"items": reference("tree")}}, "leads back to itself"),
        (reference("missing"), {}, "points at no schema"),
        ({"$ref": 1}, {}, "Nothing is fetched"),
        (reference("d0"), DOUBLING, "more than 2,000 parts"),
        (reference("d0"), {f"d{n}": reference(f"d{n + 1}") for n in range(30)}, "levels deep"),
        ({"unevaluatedProperties": False}, {}, "may not use"),
        ({"pattern": r"(a+)+\1"}, {}, "refer back"),
        ({"pattern": "(?=(a+)+b)"}, {}, "look around"),
        ({"patternProperties": {"(": {}}}, {}, "is not valid"),
        ({"pattern": "((a{100}){100}){100}"}, {}, "repeat too much"),
        ({"pattern": r"\p{L}{900}"}, {}, "repeat too much"),
    ],
)
def test_a_schema_that_could_run_away_is_refused(field, definitions, reason):
    with pytest.raises(NeotomaError, match=reason):
        declare(field, **{"$defs": definitions})


def test_a_pattern_that_would_backtrack_for_ever_just_fails_to_match():
    schema = declare({"type": "string", "pattern": "^(a+)+$"})
    assert schema.violations({"value": "a" * 5000}) == []
    assert "does not match" in schema.violations({"value": "a" * 5000 + "!"})[0].message


def test_the_work_for_one_value_is_bounded():
    costly = declare({"pattern": "a[ab]{3000}"})
    assert costly.violations({"value": "a" * 4000}) == []
    assert "too long to check" in costly.violations({"value": "a" * 100_000})[0].message
    (violation,) = declare({"anyOf": [{"items": {"type": "string"}}] * 10}).violations({"value": [1] * 100_000})
    assert "does not fit its schema" in violation.message


def test_references_into_the_schema_are_written_out_and_data_is_left_alone():
    money = {"type": "string", "format": "money"}
    assert declare(reference("m") | {"title": "Price"}, **{"$defs": {"m": money}}).properties == {
        "value": money | {"title": "Price"}
    }
    narrowed = declare(reference("m") | {"maxLength": 2}, **{"$defs": {"m": money}})
    assert [bool(narrowed.violations({"value": each})) for each in ("12", "123", "ab")] == [False, True, True]
    data = {"properties": {"$ref": {"const": {"$ref": "#"}}}}
    assert declare(data).properties == {"value": data}


def test_a_type_beside_a_reference_does_not_loosen_it():
    schema = declare(reference("m") | {"type": "number"}, **{"$defs": {"m": {"type": "integer"}}})
    assert schema.violations({"value": 1.5})
