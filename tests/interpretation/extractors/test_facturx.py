import io

import pypdfium2
import pytest

from interpretation.readers import facturx
from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.standards import cii, pdf_with, ubl


@pytest.mark.parametrize("link", ["names", "associated", "note"])
@pytest.mark.parametrize("compress", [True, False])
def test_the_xml_is_found_however_it_is_attached(link, compress):
    result = extract(pdf_with(cii().encode(), link=link, compress=compress))
    assert result.format == "facturx"
    assert result.facts == extract(cii()).facts


def test_the_file_with_a_standard_name_outranks_other_attached_invoices():
    document, saved = pypdfium2.PdfDocument.new(), io.BytesIO()
    document.new_page(99, 99)
    for name, content in (("earlier.xml", ubl()), ("factur-x.xml", cii()), ("later.xml", ubl())):
        document.new_attachment(name).set_data(content.encode())
    document.save(saved)
    assert extract(saved.getvalue()).facts[0].fields["invoice_number"] == "C-9"


@pytest.mark.parametrize(
    "content",
    ["<notes>none</notes>", cii()[:-50], cii().replace("<GrandTotalAmount>240.00", "<GrandTotalAmount>")],
    ids=["other xml", "damaged", "no total"],
)
def test_a_pdf_without_a_usable_invoice_is_left_to_the_page_reader(content, tmp_path):
    (tmp_path / "file").write_bytes(pdf_with(content.encode(), link="names"))
    with pytest.raises(NotThisFormat):
        facturx.read(InputFile(tmp_path / "file"))


@pytest.mark.parametrize("link", ["names", "note"])
def test_the_unpacked_size_is_limited(link):
    with pytest.raises(NeotomaError) as raised:
        extract(pdf_with(cii().encode(), link=link), limits=Limits(unpacked_bytes=500))
    assert raised.value.code == Code.LIMIT_EXCEEDED
