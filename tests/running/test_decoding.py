import pytest

from noisyea.errors import ArgumentError, NoisyEAWarning
from noisyea.running.decoding import decode

TEXT = "Café,Größe,方案\r\n1.5,2.5,3.5\r\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("name", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_and_without_a_mark(name, mark):
    assert decode((mark + TEXT).encode(name), "data.csv") == TEXT


def test_western_words_are_read_as_windows_1252_with_a_warning():
    text = "Café,Größe,Estação (€),20 °C\n1\xa0234,5\n"
    with pytest.warns(NoisyEAWarning, match="Windows-1252"):
        assert decode(text.encode("cp1252"), "data.csv") == text


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("Склад", "cp1251"),
        ("方案", "gbk"),
        ("レイアウト", "cp932"),
        ("Łódź", "cp1250"),
        ("Café", "cp850"),
    ],
)
def test_other_code_pages_must_be_named(word, name):
    text = f"design,cost\n{word},1\n"
    with pytest.raises(ArgumentError, match=r"data.csv, line 2.*--encoding"):
        decode(text.encode(name), "data.csv", flag="--encoding")
    assert decode(text.encode(name), "data.csv", name) == text


def test_a_stray_byte_in_utf8_is_refused():
    with pytest.raises(ArgumentError, match="line 3: the byte 0xe9"):
        decode("a\rCafé\r".encode() + b"Caf\xe9\r", "data.csv")


def test_a_mark_outranks_the_named_encoding():
    assert decode(TEXT.encode("utf-16"), "data.csv", "cp1252") == TEXT


@pytest.mark.parametrize("name", ["klingon", "hex", "a\0"])
def test_an_unknown_encoding_is_refused(name):
    with pytest.raises(ArgumentError, match="no known text encoding"):
        decode(b"1", "data.csv", name)
