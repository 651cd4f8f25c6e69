"""Properties of the manifest's two forms, and of the names that go into it."""

import json

import cbor2
import rfc8785
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sources.packages.checks import LARGEST_NUMBER, sealable
from sources.packages.codec import LongList, to_cbor, to_jcs
from sources.packages.paths import check_path, safe_name

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
NUMBERS = st.integers(-LARGEST_NUMBER, LARGEST_NUMBER) | st.floats(-LARGEST_NUMBER, LARGEST_NUMBER)
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=60)
@given(st.dictionaries(TEXT, VALUES, max_size=4))
@example({"files": [{"n": n} for n in range(300)], "\U0001f600": 1.0, "\uffff": -0.0, "x": [5e-324, 32768.5, 0.1]})
def test_both_forms_are_canonical_and_give_the_same_manifest_back(given_):
    manifest = sealable(given_)
    streamed = {k: LongList(len(v), v.__iter__) if isinstance(v, list) else v for k, v in manifest.items()}
    encoded, projected = b"".join(to_cbor(streamed)), b"".join(to_jcs(streamed))

    assert cbor2.loads(encoded) == json.loads(projected) == given_
    assert (encoded, projected) == (cbor2.dumps(manifest, canonical=True), rfc8785.dumps(manifest))
    assert b"".join(to_cbor(json.loads(projected))) == encoded


def test_the_encodings_never_change():
    manifest = {"bb": 1.5, "c": LongList(2, lambda: [1, "é"]), "a": None}
    assert b"".join(to_cbor(manifest)).hex() == "a36161f66163820162c3a9626262f93e00"
    assert b"".join(to_jcs(manifest)) == '{"a":null,"bb":1.5,"c":[1,"é"]}'.encode()


@given(st.text(st.characters() | st.sampled_from("./\\ :\n"), max_size=300), st.sampled_from(["", " (0123abcd)"]))
@example("con.txt", "")
@example("aux ." + "x" * 300, "")
@example("語" * 200 + ".pdf", " (0123abcd)")
def test_any_file_name_gives_a_path_that_is_accepted(file_name, mark):
    name = safe_name(file_name, mark)
    check_path(name)
    assert "/" not in name
    assert mark in name
