import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.extractors.base import Options
from interpretation.model.checking import Checker
from interpretation.model.facts import make_fact
from interpretation.model.grounding import Grounder
from interpretation.model.joining import join
from interpretation.model.offer import make_offer
from interpretation.model.replies import read_reply
from interpretation.model.windows import Window
from interpretation.readers.base import Place
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from tests.interpretation.model.samples import codes, own_type, said
from tests.support.model_endpoint import check_strict

TEXT = {"type": "string"}
PARTY = {"type": "object", "properties": {"name": TEXT, "share": {"type": "number"}}, "required": ["name"]}
LEASE = own_type(
    {
        "code": {"type": "string", "pattern": "^L-[0-9]+$", "description": "The lease's number."},
        "state": {"enum": ["open", "ended", None]},
        "use": {"oneOf": [{"const": "shop", "title": "A shop"}, {"const": "flat"}]},
        "rent": {"anyOf": [{"type": "string", "format": "money"}, {"type": "null"}]},
        "rooms": {"type": ["integer", "null"], "minimum": 0},
        "furnished": {"type": "boolean"},
        "signed": {"type": "string", "format": "date-time"},
        "owner": {"allOf": [{"$ref": "#/$defs/a~1party"}], "properties": {"town": TEXT}},
        "tenants": {"type": "array", "items": {"$ref": "#/$defs/a~1party"}},
        "meters": {"type": "object", "additionalProperties": {"type": "integer"}},
        "note": TEXT,
    },
    required=["code"],
    **{"$defs": {"a/party": PARTY}},
)


def test_a_tenants_type_is_asked_for_strictly_and_comes_back_typed(read, endpoint):
    text = "L-7 Open shop 950.00\n0 rooms, furnished: false\n2025-03-14T09:00:00Z\nMill Co, Exton\nOak 0.5\nElm\ngas 12"
    values = said(code="L-7", state="Open", use="shop", rent="950.00", furnished="false", signed="2025-03-14T09:00:00Z")
    values |= {
        "rooms": ("0", "0 rooms"),
        "owner": said(name="Mill Co", town="Exton"),
        "meters": ({"gas": 12}, "gas 12"),
    }
    values |= {"tenants": [said(name="Oak", share="0.5"), said(name="Elm")]}

    (fact,) = read(text, [("thing", values)], schemas=LEASE).facts

    assert fact.fields == {
        "code": "L-7",
        "state": "open",
        "use": "shop",
        "rent": "950.00",
        "rooms": 0,
        "furnished": False,
        "signed": "2025-03-14T09:00:00Z",
        "owner": {"name": "Mill Co", "town": "Exton"},
        "tenants": [{"name": "Oak", "share": 0.5}, {"name": "Elm"}],
        "meters": {"gas": 12},
    }
    assert (fact.notices, fact.evidence["tenants.1.name"].quote) == ((), "Elm")
    system = endpoint.requests[0]["messages"][0]["content"]
    for line in ("code: The lease's number.", 'use (one of ["shop", "flat"])', '"additionalProperties": {"type": "int'):
        assert line in system


def test_rules_that_strict_output_cannot_express_are_enforced_afterwards(read):
    values = said(code="X-7", state="gone", rooms="-2", note="kept") | {"tenants": [said(share="0.5")]}

    (fact,) = read("X-7 gone -2 0.5 kept", [("thing", values)], schemas=LEASE).facts

    assert fact.fields == {"note": "kept"}
    assert fact.unknown_fields == {"code": "X-7", "state": "gone", "rooms": -2, "tenants": [{"share": 0.5}]}
    assert sorted(codes(fact)) == [("INVALID_VALUE", name) for name in sorted(fact.unknown_fields)]


def test_fields_may_have_any_name(read, endpoint):
    names = ["Größe", "名前", "a.b", 'say "hi"', "two\nlines", "$ref", "quote", "value", "other", "type", "x" * 150]
    values = {name: f"word{number}" for number, name in enumerate(names)}

    (fact,) = read(
        " ".join(values.values()), [("thing", said(**values))], schemas=own_type(dict.fromkeys(names, TEXT))
    ).facts

    assert (fact.fields, fact.unknown_fields, set(fact.evidence)) == (values, {}, set(names))
    assert '"two\\nlines":' in endpoint.requests[0]["messages"][0]["content"]


def test_nesting_beyond_what_strict_output_takes_goes_on_as_json_text(read):
    parts, given, expected = {"name": TEXT}, ({"name": "leaf"}, "leaf"), {"name": "leaf"}
    for _ in range(5):
        parts = {"child": {"type": "object", "properties": parts}}
        given, expected = {"child": given}, {"child": expected}

    (fact,) = read("leaf", [("thing", given)], schemas=own_type(parts), options=Options("thing")).facts

    assert (fact.fields, fact.notices) == (expected, ())


def test_types_beyond_the_limits_of_strict_output_can_still_be_read(read):
    wide = {"type": "object", "properties": {f"field{number}": TEXT for number in range(5001)}}
    schemas = {"wide": Schema("wide", 1, wide)}

    (fact,) = read("oak", [("wide", said(field5000="oak"))], schemas=schemas).facts

    assert (fact.entity_type, fact.fields) == ("wide", {"field5000": "oak"})


def test_the_offer_does_not_depend_on_the_order_of_the_types():
    first, second = make_offer(builtin_schemas() | LEASE), make_offer(LEASE | builtin_schemas())

    assert json.dumps([first.reply_schema, first.catalogue]) == json.dumps([second.reply_schema, second.catalogue])


def closed(**properties):
    return {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}


@pytest.mark.parametrize(
    "schema",
    [
        closed(a=TEXT) | {"required": []},
        closed(a=TEXT) | {"additionalProperties": True},
        closed(a={"oneOf": [TEXT]}),
        closed(a={}),
        closed(a=closed()),
        closed(a={"anyOf": [closed(kind=TEXT), closed(kind={"type": "string", "enum": ["b"]})]}),
        closed(a={"$ref": "#/$defs/b", "description": "c"}) | {"$defs": {"b": TEXT}},
        {"type": "array", "items": TEXT},
    ],
)
def test_the_stand_in_refuses_what_strict_output_refuses(schema):
    with pytest.raises(AssertionError):
        check_strict(schema)


NAMES = st.sampled_from(["a", "b", "value", "quote", "c.d", "", "\n"])
FORMATTED = [{"type": "string", "format": name} for name in ("money", "date", "date-time", "clock", "birthday", "uri")]
SCALARS = [{"type": name} for name in ("string", "integer", "number", "boolean", "null", "array", "object")]
ODD = [True, False, {}, {"enum": [1, "a", [2], None]}, {"const": None}, {"type": ["string", "number"]}]
SCHEMAS = st.recursive(
    st.sampled_from([*FORMATTED, *SCALARS, *ODD]),
    lambda inner: (
        st.builds(lambda parts: {"type": "object", "properties": parts}, st.dictionaries(NAMES, inner, max_size=3))
        | st.builds(lambda item: {"type": "array", "items": item}, inner)
        | st.dictionaries(
            st.sampled_from(["anyOf", "oneOf", "allOf", "prefixItems"]),
            st.lists(inner, min_size=1, max_size=2),
            min_size=1,
            max_size=2,
        )
    ),
    max_leaves=6,
)
WORDS = [
    "1",
    "-0",
    "1e999",
    "NaN",
    "9" * 40,
    "true",
    "a",
    "[2]",
    '{"a": 1e999}',
    "0001-01-01",
    "--02-29",
    "23:59",
    "\x00",
]
WORDS += ["9999-12-31T23:59:59+23:59", "1.5", ""]
GIVEN = st.recursive(
    st.sampled_from(WORDS).map(lambda word: {"quote": word, "value": word}) | st.sampled_from([None, 1.5, False, "a"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=150)
@given(
    st.fixed_dictionaries({"a": SCHEMAS, "b": SCHEMAS}),
    st.lists(st.fixed_dictionaries({"a": GIVEN, "b": GIVEN}), min_size=1, max_size=2),
)
def test_any_schema_is_offered_strictly_and_any_reply_gives_valid_facts(properties, replies):
    schemas, text = own_type(properties), " ".join(WORDS).replace("\x00", "\ufffd")
    offer, windows = make_offer(schemas), []
    check_strict(offer.reply_schema)
    for fields in replies:
        content = json.dumps({"facts": [{"entity_type": "thing", "fields": fields}]})
        windows.append(read_reply(json.dumps({"choices": [{"message": {"content": content}}]}).encode(), offer).claims)
        for claim in windows[-1]:
            Grounder(Checker(text, None), Window("model:1", 0, len(text)), ()).ground(claim)

    for claim in join(windows):
        fact = make_fact(claim, lambda start, end: Place(start, end, text[start:end]))
        assert not schemas["thing"].violations(fact.fields)
        assert "\\u0000" not in json.dumps([fact.fields, fact.unknown_fields], allow_nan=False)
        assert 0 < fact.confidence <= 0.9
