import tracemalloc
from unicodedata import normalize

import pytest

from interpretation.extractors.base import Options
from interpretation.formats import interpret
from interpretation.readers import text
from interpretation.readers.base import InputFile
from tests.support.extraction import extract
from tests.support.pages import INVOICE, as_text

PLAIN = as_text(INVOICE)
MARKDOWN = """\
# Alder Tools Ltd

**Invoice no.:** AT-2041
**Invoice date:** 14 March 2024

| Description | Qty | Unit price | Amount |
|---|--:|--:|--:|
| Claw hammer with a long handle | 2 | £15.00 | £30.00 |
| Screws | | | £20.00 |
| **Total** | | | **£50.00** |
"""


def test_prose_is_a_document_whose_text_is_the_file():
    content = "Field notes\r\n\r\nThe first day was wet.\r\n"

    result = extract(content)

    assert result.text == content
    assert result.fields("document") == [{"title": "Field notes"}]
    assert result.facts[0].evidence["title"][:5] == (0, 11, "Field notes", None, None)


def test_markdown_heading_is_the_title():
    assert extract("Draft\n\n# Field notes\n\nThe first day was wet.").facts[0].fields["title"] == "Field notes"


def test_text_without_words_takes_the_file_name():
    assert extract("12 34\n", "scores.txt").facts[0].fields["title"] == "scores.txt"


def test_markdown_invoice_is_read_through_its_markup():
    [invoice] = extract(MARKDOWN, "invoice.md").fields("invoice")

    assert [invoice[key] for key in ("vendor_name", "invoice_number", "total")] == [
        "Alder Tools Ltd",
        "AT-2041",
        "50.00",
    ]
    assert invoice["line_items"][1] == {"description": "Screws", "amount": "20.00"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_gives_the_facts_of_the_clean_file(encoding):
    assert extract(PLAIN.encode(encoding)).facts == extract(PLAIN).facts


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_line_end_gives_the_same_fields(line_end):
    assert extract(PLAIN.replace("\n", line_end)).fields("invoice") == extract(PLAIN).fields("invoice")


def test_no_break_space_does_not_part_a_name():
    invoice = extract(PLAIN.replace("Alder Tools", "Alder\xa0Tools")).facts[0]

    assert invoice.fields["vendor_name"] == "Alder Tools Ltd"
    assert invoice.evidence["vendor_name"].quote == "Alder\xa0Tools Ltd"


def test_spans_count_code_points_after_emoji_and_chinese():
    result = extract(PLAIN.replace("Bill to:", "🧾 请查收 👩‍💻\nBill to:"))

    total = result.facts[0].evidence["total"]
    assert total.start == result.text.index("£60.00")


def test_nul_in_the_text_changes_no_value():
    assert extract(PLAIN.replace("Bill to:", "Bill to:\0")).fields("invoice") == extract(PLAIN).fields("invoice")


def test_undecodable_bytes_are_reported():
    lone_surrogate = "Field notes ".encode("utf-16") + b"\x00\xd8" + " end".encode("utf-16-le")

    assert extract(lone_surrogate).codes == {"AMBIGUOUS_ENCODING"}


def test_binary_file_is_not_text():
    assert extract(bytes(range(256)) * 4) is None


def test_large_file_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "LAID_OUT_CHARACTERS", 2000)
    path, line, count = tmp_path / "log", "The weather stayed the same all day\n", 700_000
    path.write_text(line * count)
    extract(line * 2)

    tracemalloc.start()
    interpreted = interpret(InputFile(path), Options())
    length, [document] = sum(map(len, interpreted.reading.text())), interpreted.findings
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert (length, document.fields["title"]) == (len(line) * count, line.strip())
    assert peak < length / 2


def test_accents_that_are_stored_apart_from_their_letters_change_nothing():
    page = "Erable SARL\nFacture numéro 17\nÉmise le 14 février 2024\nÉchéance: 2024-03-14\nNet à payer   12,00 €"
    [composed], [decomposed] = (extract(normalize(form, page)).fields("invoice") for form in ("NFC", "NFD"))

    assert (composed["issue_date"], composed["due_date"]) == ("2024-02-14", "2024-03-14")
    assert decomposed == composed
