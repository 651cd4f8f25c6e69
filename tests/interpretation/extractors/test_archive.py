import stat
import zipfile

import pytest

from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.standards import archive, cii, marked_encrypted, pdf_with


def unpacked(result):
    return {attachment.file_name: content for attachment, content in result.attachments}


def test_each_file_is_an_attachment_without_its_folder_and_the_archive_is_a_document():
    files = {"2024/": "", "2024/é.txt": "one", "..\\b.txt": "two", "__MACOSX/._a": "x", "2024/.DS_Store": "x"}
    result = extract(archive(files), "bills.zip")
    assert unpacked(result) == {"é.txt": b"one", "b.txt": b"two"}
    assert (result.fields("document"), result.notices) == ([{"title": "bills.zip"}], [])
    assert result.text == "2024/é.txt\n../b.txt\n"


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_names_without_the_unicode_flag_are_decoded(encoding):
    name = "Müller.txt".encode(encoding)
    content = archive({"x" * len(name): "one"}).replace(b"x" * len(name), name)
    assert list(unpacked(extract(content))) == ["Müller.txt"]


@pytest.mark.parametrize("spoil", [marked_encrypted, lambda data: data.replace(b"first", b"f1rst")])
def test_one_bad_member_does_not_lose_the_others(spoil):
    result = extract(spoil(archive({"a.txt": "first", "b.txt": "second"}, zipfile.ZIP_STORED)))
    assert (unpacked(result), result.codes, result.needs_review) == ({"b.txt": b"second"}, {"ATTACHMENT_SKIPPED"}, True)


def test_links_and_empty_files_are_reported_and_not_stored():
    link = zipfile.ZipInfo("link")
    link.external_attr = stat.S_IFLNK << 16
    result = extract(archive({link: "target.txt", "empty.txt": ""}))
    assert (result.attachments, len(result.notices), result.needs_review) == ([], 2, False)


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        (marked_encrypted(archive({"a": "one"})), Limits(), Code.PASSWORD_REQUIRED),
        (archive({"a": "0" * 600, "b": "0" * 600}), Limits(unpacked_bytes=1000), Code.LIMIT_EXCEEDED),
        (archive({"a": "one", "b": "two"}), Limits(rows=1), Code.LIMIT_EXCEEDED),
        (archive({"a": "one"})[:-30], Limits(), Code.DAMAGED_FILE),
    ],
    ids=["encrypted", "too large", "too many", "cut short"],
)
def test_an_archive_that_cannot_be_unpacked_names_the_cause(content, limits, code):
    with pytest.raises(NeotomaError) as raised:
        extract(content, limits=limits)
    assert raised.value.code == code


def test_an_uncompressed_archive_is_not_taken_for_the_pdf_at_its_start():
    pdf = pdf_with(cii().encode(), link="names")
    assert unpacked(extract(archive({"a.pdf": pdf}, zipfile.ZIP_STORED))) == {"a.pdf": pdf}


def test_a_slide_deck_is_not_taken_apart():
    assert extract(archive({"[Content_Types].xml": "<Types/>", "ppt/presentation.xml": "<p/>"})) is None
