import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract

INVOICE = """<!DOCTYPE html><html><body>
<table><tr>
  <td><h1>Alder Tools Ltd</h1>12 Sample Street<br>Exampleton EX1 2AB
  <td><table><tr><th>Invoice no.<th>Date<tr><td>AT-2041<td>14&nbsp;March 2024</table>
</table>
<table>
  <tr><th>Description<th>Qty<th>Unit price<th>Amount
  <tr><td>Claw hammer<br>with a long handle of seasoned ash wood<td>2<td>&pound;15.00<td>&pound;30.00
  <tr><td colspan="3">Nails &amp; screws<td>&pound;20.00
  <tr><td colspan="3" align="right">VAT 20%<td>&pound;10.00
</table>
<div style="display: flex"><span>Total</span><span>&pound;<b>60</b>.00</span></div>
</body></html>"""
TAGS = ["<table>", "</table>", "<tr>", "<td>", "<td colspan=0>", "</td>", "<pre>", "<br>", "<!--", "<title>", "</html>"]


def test_invoice_in_tables_keeps_its_columns():
    [invoice] = extract(INVOICE).fields("invoice")

    assert invoice == {
        "vendor_name": "Alder Tools Ltd",
        "invoice_number": "AT-2041",
        "issue_date": "2024-03-14",
        "currency": "GBP",
        "tax": "10.00",
        "total": "60.00",
        "line_items": [
            {
                "description": "Claw hammer with a long handle of seasoned ash wood",
                "quantity": "2",
                "unit_price": "15.00",
                "amount": "30.00",
            },
            {"description": "Nails & screws", "amount": "20.00"},
        ],
    }


def test_text_is_what_a_browser_shows():
    result = extract(
        "<html><head><title>Field notes</title><meta name='author' content='Kit Placeholder'>"
        "<style>p { color: red }</style><script>let a = '<p>no</p>'</script></head>"
        "<body><p>The <i>fir</i>st\n  day<p hidden>unseen<p style='display:none'>unseen</p><!-- unseen --><li>was wet"
    )

    assert result.text == "The first day\nwas wet\n"
    assert result.fields("document") == [{"title": "Field notes", "author": "Kit Placeholder"}]


def test_external_entity_is_not_resolved(tmp_path):
    other = tmp_path / "other.txt"
    other.write_text("from another file")
    page = f'<!DOCTYPE html [<!ENTITY e SYSTEM "{other.as_uri()}">]><html><body><p>Notes &e;</p></body></html>'

    text = extract(page).text

    assert "Notes" in text
    assert "another file" not in text


@pytest.mark.parametrize("encoding", ["koi8-r", "utf-16", "utf-8"])
def test_declared_encoding_is_honoured(encoding):
    assert extract(f'<meta charset="{encoding}"><p>Привет</p>'.encode(encoding)).text == "Привет\n"


def test_tags_that_are_never_closed_lose_no_text():
    assert extract("<html>" + "<div><font>word " * 1500 + "end").text.split() == ["word"] * 1500 + ["end"]


def test_nesting_limit_is_named():
    with pytest.raises(NeotomaError, match="more than 3 levels") as refusal:
        extract("<table><tr><td>" * 4, limits=Limits(nesting=3))

    assert refusal.value.code == Code.LIMIT_EXCEEDED


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.sampled_from([*TAGS, "Total", " 5.00", "\t", "&nbsp;"]) | st.text("ab1 \n<&é", max_size=4)))
def test_any_tag_soup_gives_one_main_fact(pieces):
    assert extract("<html>" + "".join(pieces)).facts[0].anchor == "document"


def test_a_cell_that_spans_rows_does_not_shift_those_beside_it():
    page = (
        "<html><h1>Alder Ltd</h1>Invoice no. 17<br>Date: 2024-03-14<table>"
        "<tr><th>Code<th>Description<th>Qty<th>Unit price<th>Amount"
        "<tr><td rowspan=2>T-1<td>Hammer<td>2<td>15.00<td>30.00<tr><td>Nails<td>1<td>5.00<td>5.00"
        "<tr><td colspan=4>Total<td>35.00</table>"
    )
    [invoice] = extract(page).fields("invoice")
    assert invoice["line_items"][1] == {"description": "Nails", "quantity": "1", "unit_price": "5.00", "amount": "5.00"}
