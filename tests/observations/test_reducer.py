from dataclasses import asdict
from datetime import UTC, datetime, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from observations.reducer import Assertion, reduce
from observations.schemas.schema import Schema
from tests.support.reference import reference_snapshot

POLICIES = {"tags": "union", "title": "most_specific"}
SCHEMA = Schema("thing", 1, {"properties": {"name": {}, "title": {}, "tags": {}}}, merge_policies=POLICIES)
START = datetime(2025, 1, 1, tzinfo=UTC)


def said(number, priority=0, day=0, specificity=0.5, doubts=(), **fields):
    warnings = [{"code": "DOUBT", "message": "", "field": field, "review": True} for field in doubts]
    return Assertion(f"{number:04}", priority, specificity, START + timedelta(day), fields, warnings)


words = st.sampled_from("abcd")
one = st.tuples(
    st.sampled_from([0, 100, 1000]),
    st.integers(0, 3),
    st.sampled_from([0.1, 0.5, 1.0]),
    st.lists(st.sampled_from([None, "name", "tags"]), max_size=1),
    st.fixed_dictionaries(
        {}, optional={"name": words | st.none(), "title": words | st.none(), "tags": st.lists(words) | st.none()}
    ),
)
many = st.lists(one, max_size=10).map(lambda all_: [said(n, *each[:4], **each[4]) for n, each in enumerate(all_)])


@settings(max_examples=300)
@given(many, st.randoms(use_true_random=False))
def test_any_order_gives_the_same_snapshot(observations, random):
    shuffled = random.sample(observations, len(observations))
    assert repr(reduce(SCHEMA, shuffled)) == repr(reduce(SCHEMA, observations))


@settings(max_examples=300)
@given(many)
def test_it_agrees_with_the_reference(observations):
    assert reduce(SCHEMA, observations).fields == reference_snapshot(list(map(asdict, observations)), POLICIES)


@settings(max_examples=300)
@given(many)
def test_only_the_deciding_observations_need_be_kept_at_hand(observations):
    deciding = []
    for count, newcomer in enumerate(observations, start=1):
        snapshot = reduce(SCHEMA, [*deciding, newcomer])
        assert snapshot == reduce(SCHEMA, observations[:count])
        deciding = [each for each in observations if any(each.id in ids for ids in snapshot.provenance.values())]


def test_priority_beats_time_and_specificity():
    old_but_stated = said(1, priority=100, name="stated", title="stated", tags=["stated"])
    newer = said(2, day=9, specificity=1.0, name="read", title="read", tags=["read"])
    assert reduce(SCHEMA, [old_but_stated, newer]).fields == old_but_stated.fields


def test_each_policy_decides_among_equals():
    first = said(1, specificity=0.9, name="old", title="specific", tags=["a", "b"])
    second = said(2, day=1, name="new", title="vague", tags=["c", "a"])
    assert reduce(SCHEMA, [first, second]).fields == {"name": "new", "title": "specific", "tags": ["c", "a", "b"]}


def test_a_correction_replaces_a_list_whole_and_null_clears():
    history = [said(1, name="read", tags=["a"]), said(2, 1000, tags=["b"]), said(3, 1000, tags=["c"], name=None)]
    assert reduce(SCHEMA, history).fields == {"tags": ["c"]}


def test_a_doubt_about_a_field_ends_when_another_observation_decides_it():
    doubted = said(1, doubts=["name"], name="unsure", title="sure")
    assert reduce(SCHEMA, [doubted, said(2, 1000, title="other field")]).warnings
    assert not reduce(SCHEMA, [doubted, said(2, 1000, name="checked")]).warnings
