from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.readers import xml
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError

VALUES = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=8)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(VALUES, max_size=5))
def test_a_place_cuts_out_the_value_as_it_is_written(values):
    text = "\n<list>" + "".join(f"<item mark='>é'>\r\n {escape(value)} </item><gap/>" for value in values) + "</list>"
    items = xml.parse(text, Limits()).find_all("item")
    assert [item.text for item in items] == values
    assert [text[slice(*item.place()[:2])] for item in items] == [escape(value) for value in values]


def test_paths_keep_prefixes_and_count_siblings():
    root = xml.parse('<a:r><a:x/><y/><a:x b:unit="kg">2</a:x></a:r>', Limits())
    assert root.find("x").place().path == "/a:r/a:x[2]"
    assert root.find("x").attribute_place("unit")[2::6] == ("kg", "/a:r/a:x[2]/@b:unit")


def test_streamed_elements_keep_their_spans_across_chunks_and_leave_their_parent():
    text = "<r><head>h</head>" + f"<e>{'é😀' * 500}</e>" * 200 + "</r>"
    *elements, root = xml.stream(text, Limits(), ["e"])
    assert [element.place().quote for element in elements] == ["é😀" * 500] * 200
    assert [child.name for child in root.children] == ["head"]


@pytest.mark.parametrize("declaration", ['<!ENTITY e "text">', '<!ENTITY e SYSTEM "{path}">', '<!ENTITY % e "text">'])
def test_entity_declarations_are_refused(declaration, tmp_path):
    (tmp_path / "other").write_text("content")
    with pytest.raises(NeotomaError, match="never resolved"):
        xml.parse(f"<!DOCTYPE r [{declaration.format(path=tmp_path / 'other')}]><r>&e;</r>", Limits())


def test_an_external_dtd_is_not_read(tmp_path):
    (tmp_path / "r.dtd").write_text('<!ENTITY e "content">')
    assert xml.parse(f'<!DOCTYPE r SYSTEM "{tmp_path / "r.dtd"}"><r>&e;</r>', Limits()).text == "&e;"


def test_bare_ampersands_and_control_characters_are_tolerated():
    assert xml.parse("<r>A & B\x1aC &amp; <![CDATA[D&amp;]]></r>", Limits()).text == "A & B C & D&amp;"


def test_nesting_is_limited():
    assert xml.parse("<a><b/></a>", Limits(nesting=2)).children
    with pytest.raises(NeotomaError) as raised:
        xml.parse("<a><b><c/></b></a>", Limits(nesting=2))
    assert raised.value.code == Code.LIMIT_EXCEEDED


@pytest.mark.parametrize(
    ("declared", "actual"),
    [
        ("UTF-8", "utf-8-sig"),
        ("UTF-16", "utf-16"),
        ("UTF-16", "utf-8"),
        ("ISO-8859-2", "iso8859-2"),
        ("UTF-8", "utf-32"),
    ],
)
def test_any_encoding_is_decoded(declared, actual):
    data = f'<?xml version="1.0" encoding="{declared}"?><!-- <x> --><p:r>Łódź</p:r>'.encode(actual)
    assert xml.root_name(xml.peek(data)) == "r"
    assert xml.parse(xml.decode_document(data).text, Limits()).text == "Łódź"
