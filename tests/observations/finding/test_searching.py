from uuid import UUID

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from observations.finding import indexing, matching, passages
from observations.finding.indexing import index_text
from observations.finding.words import terms_of, words_of
from tenants.scope import tenant_transaction
from tests.support.api import ok, refusal

# A query, a text that it finds, and what is marked there.
FOUND = [
    ("cafe zurich", "Das CAFÉ in Zürich", ["CAFÉ", "Zürich"]),
    ("MÜLL", "Frau Mu\u0308ller", ["Mu\u0308ller"]),
    ("strasse lodz", "Straße nach Łódź", ["Straße", "Łódź"]),
    ("final", "😀 the ﬁnal page", ["ﬁnal"]),
    ("inv-2024-0017", "No. INV-2024-0017, paid", ["INV-2024-0017"]),
    ("INV20240017", "INV/2024/0017", ["INV/2024/0017"]),
    ("2024-0017", "INV-2024-0017", ["2024-0017"]),
    ("88213", "RE88213", ["88213"]),
    ("a.b@example.com", "<A.B@Example.com>", ["A.B@Example.com"]),
    ("example.org", "mail x@example.org", ["example.org"]),
    ("1234.50", "EUR 1.234,50", ["1.234,50"]),
    ("anne-marie", "Anne Marie", ["Anne Marie"]),
    ("发票", "增值税发票号码", ["发票"]),
    ("码", "增值税发票号码", ["码"]),
    ("東京都港区", "住所は東京都\n港区です", ["東京都\n港区"]),
    ("ガス", "ｶﾞｽ料金", ["ｶﾞｽ"]),
    ("서울", "서울특별시에서", ["서울"]),
    ("abc 公司", "ＡＢＣ有限公司", ["ＡＢＣ", "公司"]),
    ("οδος", "ΟΔΌΣ 5", ["ΟΔΌΣ"]),
    ("किताब", "यह किताबें हैं", ["किताबें"]),
]
NOT_FOUND = [
    ("voice", "invoice"),
    ("INV-2024-0018", "INV-2024-0017 and INV-2023-0018"),
    ("a@example.org", "a@example.com b@example.org"),
    ("12.50", "1250"),
    ("東京都", "東京と京都"),
    ("カス", "ガス"),
]


def matches(query, text):
    def has(term):
        return any(each.startswith(term) for each in terms_of(text))

    return all(any(all(map(has, spelling)) for spelling in word.spellings) for word in words_of(query))


def found(owner, query, **options):
    return [hit.get("entity_id") or hit["source_id"] for hit in owner.every("/v1/search", q=query, **options)]


def marked(hit):
    return [hit["snippet"][start:end] for start, end in hit["highlights"]]


def test_words_codes_and_scripts_are_found_and_marked_in_facts_and_in_text(owner, fill, add_text):
    entity_ids = fill("task", [{"title": text} for _, text, _ in FOUND])
    source_id = add_text("\n\n".join(text for _, text, _ in FOUND))
    for (query, _, marks), entity_id in zip(FOUND, entity_ids, strict=True):
        hits = {hit.get("entity_id") or hit["source_id"]: hit for hit in owner.every("/v1/search", q=query)}
        assert marked(hits[entity_id]) == marks, query
        assert hits[source_id]["highlights"], query


@pytest.mark.parametrize(("query", "text"), NOT_FOUND)
def test_what_only_looks_alike_is_not_found(query, text):
    assert not matches(query, text)


def test_a_phone_or_account_number_is_found_however_it_is_spaced(owner, fill):
    (contact,) = fill("contact", [{"phones": ["+1 (202) 555-0142"]}])
    (invoice,) = fill("invoice", [{"iban": "DE00 1234 5678 9012"}])
    assert found(owner, "+12025550142") == found(owner, "202 555 0142") == [contact]
    assert found(owner, "de00123456789012") == [invoice]


def test_a_long_amount_is_found_in_either_notation_and_not_taken_for_a_phone_number(owner, fill):
    (invoice,) = fill("invoice", [{"vendor_name": "Example", "total": "1234.50"}])
    assert found(owner, "example 1234.50") == found(owner, "1.234,50") == found(owner, "1,234.50") == [invoice]
    assert found(owner, "123450") == []


def test_a_whole_value_ranks_above_a_word_and_a_word_above_a_prefix(owner, fill, add_text):
    value, word, wordy, prefix = fill(
        "task", [{"title": title} for title in ("Cat", "Feed cat", "Ask next door to feed the cat", "Catalogue")]
    )
    often, once = add_text("cat one cat two cat"), add_text("cat one dog two elk")

    assert found(owner, "cat", kind="entity", limit=1) == [value, word, wordy, prefix]
    assert found(owner, "cat", kind="source") == [often, once]
    assert found(owner, "cat", entity_type="contact") == []
    assert len(found(owner, "cat")) == 6


def test_words_far_apart_find_their_source_once_and_the_span_cuts_out_the_snippet(owner, add_text):
    text = "😀 opening " + "filler 文字 " * 900 + "a closing remark " + "filler " * 900
    source_id = add_text(text)

    assert found(owner, "opening closing") == found(owner, "filler") == [source_id]
    assert found(owner, "opening absent") == []
    (hit,) = owner.every("/v1/search", q="closing")
    assert (text[slice(*hit["span"])], hit["file_name"], marked(hit)) == (hit["snippet"], "notes.txt", ["closing"])


def test_a_huge_value_is_searched_to_its_end_and_forgotten_when_it_changes(owner):
    entity_id = owner.write("task", title="Read", description=" ".join(f"word{n}" for n in range(9000)) + " finale")
    (hit,) = owner.every("/v1/search", q="finale")
    assert (hit["entity_id"], marked(hit)) == (entity_id, ["finale"])
    assert found(owner, "read") == found(owner, "read finale") == [entity_id]

    ok(owner.correct(entity_id, "description", "brief"))
    assert (found(owner, "finale"), found(owner, "brief")) == ([], [entity_id])


def test_text_whose_terms_are_far_larger_than_itself_is_still_stored(owner, add_text):
    text = "-".join(chr(0x10428 + n * n % 37) + chr(0x10428 + n // 37 % 37) for n in range(1300)) + " finale"
    assert [add_text(text), owner.write("task", title=text)] == sorted(found(owner, "finale"))


def test_nothing_of_an_archived_source_or_of_another_tenant_is_found(owner, outsider):
    run = owner.ingest(b"name,email\nQuill Example,quill@example.com\n", "contacts.csv")
    both = [run["entities"][0]["entity_id"], run["source_id"]]

    assert (found(owner, "quill"), found(outsider, "quill")) == (both, [])
    ok(owner.delete(f"/v1/sources/{run['source_id']}"))
    assert found(owner, "quill") == []
    ok(owner.post(f"/v1/sources/{run['source_id']}/restore"))
    assert found(owner, "quill") == both


def test_a_text_is_read_once_replaced_whole_and_removed_without_trace(owner, add_text, superuser):
    source_id = add_text("first")

    def index(text_hash, pieces):
        with tenant_transaction(owner.actor):
            index_text(owner.actor.user_id, UUID(source_id), text_hash, pieces)

    index("h", ["sec", "ond\0"])
    index("h", map(pytest.fail, ["It was read again."]))
    assert (found(owner, "first"), found(owner, "second")) == ([], [source_id])
    index(None, ())
    assert superuser.execute("SELECT 1 FROM passages UNION SELECT 1 FROM indexed_texts").fetchall() == []


def test_only_a_tables_text_is_cut_and_every_search_says_so(owner, add_text, monkeypatch):
    monkeypatch.setattr(indexing, "TABLE_TEXT", 3000)
    prose = add_text("filler " * 1000 + "finale")
    assert "warnings" not in owner.read("/v1/search", q="finale")
    table = add_text("filler,\n" * 1000 + "finale", "rows.csv")

    reply = owner.read("/v1/search", q="finale")
    assert [hit["source_id"] for hit in reply["results"]] == [prose]
    assert [(each["code"], table in each["message"]) for each in reply["warnings"]] == [("TEXT_PARTLY_SEARCHED", True)]


@pytest.mark.parametrize("samples", [(1,), (4, 8)])
def test_paging_across_windows_gives_each_match_once_while_more_arrive(owner, fill, add_text, monkeypatch, samples):
    monkeypatch.setattr(matching, "WINDOW", 3)
    monkeypatch.setattr(matching, "SAMPLES", samples)
    titles = ["plum", "plum jam", "pear", "plumber", "ripe red plum"] * 4
    ids = fill("task", [{"title": title} for title in titles])
    expected = [each for each, title in zip(ids, titles, strict=True) if "plum" in title]
    expected += [add_text(f"plum {number}") for number in range(4)]

    first = owner.read("/v1/search", q="plum", limit=4)
    fill("task", [{"title": "plum"}, {"title": "plum tree"}])
    hits = first["results"] + owner.every(first["next"])
    assert sorted(hit.get("entity_id") or hit["source_id"] for hit in hits) == sorted(expected)


def test_a_query_is_never_syntax_and_a_bad_one_is_refused(owner):
    entity_id = owner.write("task", title="It's a plan")
    assert found(owner, "it's & (plan:* | !\\") == [entity_id]
    assert found(owner, "&!'") == []
    for query in ({}, {"q": " "}, {"q": "a\0"}, {"q": "a", "cursor": "W10"}, {"q": "a", "entity_type": "none"}):
        assert refusal(owner.get("/v1/search", params=query)) == (400, "INVALID_REQUEST"), query
    for long in ("a" * 501, " ".join(map(str, range(33)))):
        assert refusal(owner.get("/v1/search", params={"q": long})) == (413, "LIMIT_EXCEEDED")


@settings(max_examples=50)
@given(st.text("ab \n文-", max_size=300), st.integers(1, 50))
def test_passages_cover_the_text_alike_however_it_arrives(text, step):
    cut = list(passages.cut([text[start : start + step] for start in range(0, len(text), step)], 40))
    assert cut == list(passages.cut([text], 40))
    assert all(text.startswith(passage, start) for start, passage in cut)
    assert {start + offset for start, passage in cut for offset in range(len(passage))} == set(range(len(text)))


@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=30))
def test_any_text_finds_itself_and_has_a_snippet(text):
    assert matches(text, text)
    assert not any(set(term) & set("'\\ ") or not term for term in terms_of(text))
    assert passages.snippet(text, words_of(text)).text == text.rstrip()
