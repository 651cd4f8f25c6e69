"""The comparisons themselves: each kind of break is noticed, and its opposite is allowed."""

from copy import deepcopy

import pytest

from tests.compatibility.breaks import FINDERS, in_facts
from tests.compatibility.promises import current

GONE = object()
USAGE = ("components", "schemas", "Usage")
SEARCH = ("search", "input")
CORRECT = ("signatures", "Client.correct")
CHANGES = [
    ("openapi", ("paths", "/v1/usage"), GONE, "/v1/usage is gone"),
    ("openapi", ("paths", "/v1/sources", "post"), GONE, "post is gone"),
    ("openapi", ("paths", "/v1/sources", "post", "responses", "201"), GONE, "201 is gone"),
    ("openapi", ("paths", "/v1/sources", "post", "requestBody", "content", "application/json"), GONE, "json is gone"),
    ("openapi", ("paths", "/v1/sources", "get", "parameters"), [], "query.limit is gone"),
    ("openapi", (*USAGE, "properties", "tier"), GONE, "tier is gone"),
    ("openapi", (*USAGE, "properties", "tier", "type"), ["string", "null"], "tier changed its type"),
    ("openapi", (*USAGE, "required"), [], "tier may be absent"),
    ("mcp-tools", ("correct",), GONE, "correct is gone"),
    ("mcp-tools", (*SEARCH, "properties", "limit"), GONE, "limit is gone"),
    ("mcp-tools", (*SEARCH, "properties", "limit", "maximum"), 1, "tighter maximum"),
    ("mcp-tools", (*SEARCH, "properties", "limit", "enum"), [1], "no longer takes"),
    ("mcp-tools", (*SEARCH, "required"), ["query", "limit"], "limit became required"),
    ("commands", ("neotoma export",), GONE, "neotoma export is gone"),
    ("commands", ("neotoma import", 1), GONE, "--email is gone"),
    ("commands", ("neotoma import", 1, "required"), True, "--email became required"),
    ("commands", ("neotoma import", 1, "choices"), ["one"], "fewer choices"),
    ("library", ("names", 0), GONE, "Code is gone"),
    ("library", (*CORRECT, 3, "positional"), False, "value is gone, or has moved"),
    ("library", ("signatures", "observations.corrections.correct"), GONE, "correct is gone"),
]


@pytest.mark.parametrize(("interface", "path", "value", "named"), CHANGES, ids=[each[-1] for each in CHANGES])
def test_a_break_is_named_and_the_way_back_is_none(interface, path, value, named):
    before = current(interface)
    holder = after = deepcopy(before)
    for step in path[:-1]:
        holder = holder[step]
    if value is GONE:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    assert named in "\n".join(FINDERS[interface](before, after))
    assert list(FINDERS[interface](after, before)) == []


def test_recorded_facts_may_only_gain_keys():
    assert list(in_facts({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}]})) == []
    for changed in ({}, {"a": []}, {"a": [{"b": 2}]}, {"a": [{"b": 1}, {}]}):
        assert list(in_facts({"a": [{"b": 1}]}, changed))
