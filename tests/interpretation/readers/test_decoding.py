import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.readers import decoding
from interpretation.readers.base import InputFile
from interpretation.readers.decoding import decode, detect_encoding, is_text, stream_text
from tests.support.tables import read_csv, records

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_is_read_with_or_without_a_mark(encoding):
    text = "name,note\r\nZoë,🍜 拉面\r\n"
    decoded = decode(text.encode(encoding))
    assert is_text(text.encode(encoding))
    assert (decoded.text, decoded.encoding.guessed, decoded.encoding.doubt) == (text, False, None)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Müller;Straße;-4,20 €", "cp1252"),
        ("Café", "cp1252"),
        ("£5", "cp1252"),
        ("José Muñoz;François;Søren;Åsa;João;Zoë;Niccolò", "cp1252"),
        ("Libellé;Débit;Crédit;N° de pièce;à vue;l’été", "cp1252"),
        ("Beløb;Købt på;Overførsel", "cp1252"),
        ("DESCRIÇÃO;CARTÃO;Nº", "cp1252"),
        ("Opłata za kartę;Łódź", "cp1250"),
        ("Částka;Příjemce;Měna", "cp1250"),
        ("Opłata;Świadczenie;miesiąc", "iso8859_2"),
        ("İşlem;Açıklama", "cp1254"),
        ("Дата;Сумма;Описание", "cp1251"),
        ("Дата;Сумма;Описание", "koi8_r"),
        ("Ημερομηνία;Ποσό", "cp1253"),
        ("תאריך,סכום,יתרה", "cp1255"),
        ("Müller;Straße;Gebühr", "cp850"),
        ("Müller;Café", "mac_roman"),
        ("日付,摘要,残高,ﾌﾘｺﾐ", "cp932"),
        ("交易日期,金额,余额", "gbk"),
        ("日期,金額,餘額", "big5"),
        ("거래일자,잔액", "cp949"),
    ],
)
def test_a_legacy_code_page_is_told_from_a_few_words(text, encoding):
    decoded = decode(text.encode(encoding))
    assert (decoded.text, decoded.encoding.guessed, decoded.encoding.doubt) == (text, True, None)


def test_a_close_call_names_both_readings():
    doubt = decode("悼疮".encode("gbk")).encoding.doubt
    assert "悼疮" in doubt
    assert "UTF-8" in doubt


def test_a_declaration_wins_over_a_guess_but_not_over_valid_utf_8():
    assert decode(b"\xe9", "windows-1251") == ("й", decoding.Encoding("cp1251"))
    assert decode("é".encode(), "windows-1251").text == "é"
    assert decode(b"5 \x80", "ISO-8859-1").text == "5 €"
    assert decode("日付".encode("iso2022_jp"), "ISO-2022-JP").text == "日付"


@pytest.mark.parametrize("declared", ["utf-8", "us-ascii", "base64", "no such thing", "a\0b", ""])
def test_a_useless_declaration_is_ignored(declared):
    assert decode("Café".encode("cp1252"), declared).text == "Café"


def test_stray_bytes_in_utf_8_are_read_and_reported():
    decoded = decode("Zoë, José, Müller, ".encode() + "Café".encode("cp1252") + b"\n")
    assert decoded.text == "Zoë, José, Müller, Café\n"
    assert "1 of its characters" in decoded.encoding.doubt


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_the_whole_file_decides_and_streams_alike(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 1001)
    text = "plain\r\n" * 10_000 + "Müller Straße\r\n" * 100
    (path := tmp_path / "file").write_bytes(text.encode(encoding))
    file = InputFile(path)
    assert "".join(stream_text(file, detect_encoding(file))) == text


@pytest.mark.parametrize("data", [b"", bytes(100), bytes(range(256)), b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1"])
def test_binary_data_is_not_text(data):
    assert not is_text(data)


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=40), st.sampled_from([None, "utf-7", "shift_jis", "utf-16"]))
def test_any_bytes_decode(data, declared):
    assert len(decode(data, declared).text) <= len(data)


@pytest.mark.parametrize(
    ("text", "encoding", "locale"),
    [("Bośnia", "cp1250", "pl_PL"), ("Rīgā", "cp1257", "lv_LV"), ("סכום", "cp1255", "he"), ("悼疮", "gbk", "zh_CN")],
)
def test_one_word_in_a_rarer_code_page_is_doubted_until_a_locale_settles_it(text, encoding, locale):
    content = f"item,count\n{text},1\n".encode(encoding)
    assert "AMBIGUOUS_ENCODING" in read_csv(content).codes
    settled = read_csv(content, locale=locale)
    assert (records(settled), settled.notices) == ([{"item": text, "count": "1"}], [])


def test_clear_words_outweigh_the_locale():
    text = "Дата;Сумма;Описание"
    assert decode(text.encode("cp1251"), locale="en_GB") == (text, decoding.Encoding("cp1251", guessed=True))
