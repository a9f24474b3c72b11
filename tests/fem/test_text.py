import codecs

import pytest

from fem import limits
from fem.errors import FileFormatError, LimitError
from fem.io.text import Line, parse_number, read_lines

TEXT = "1 2.5 ! 20 °C – café\n\n3 4\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_give_the_same_lines(tmp_path, encoding, ending):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    lines = [(line.number, line.text) for line in read_lines(path)]
    assert lines == [(1, "1 2.5 ! 20 °C – café"), (3, "3 4")]


@pytest.mark.parametrize(
    ("word", "value"),
    [("1.0D+03", 1e3), ("-.5d-1", -0.05), ("+7.", 7), ("1E3", 1e3), ("0.25-100", 0.25e-100)],
)
def test_fortran_numbers(word, value):
    assert parse_number(word) == value


@pytest.mark.parametrize("word", ["", "nan", "inf", "1e999", "1_000", "1-2", "1,5", "1e", "٣"])
def test_words_that_are_not_finite_numbers(word):
    assert parse_number(word) is None


def test_words_keep_quoted_text_and_stop_at_a_comment():
    assert Line("a", 1, '1,\t2 "a b!" "" 3! 4').words() == ["1", "2", "a b!", "", "3"]


def test_a_fault_names_the_file_the_line_and_the_field():
    with pytest.raises(FileFormatError, match=r"a, line 7: expected a whole number for id.*'1\.5'"):
        Line("a", 7, "").integer("1.5", "id")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b" \n", "empty"),
        (b"PK\x03\x04abc", "workbook"),
        (b"some text\0and more of it, long enough", "binary"),
        (codecs.BOM_UTF16_LE + "a\nbc".encode("utf-16-le")[:-1], "line 2: .* cut short"),
    ],
)
def test_files_that_hold_no_text(tmp_path, content, reason):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(FileFormatError, match=reason):
        read_lines(tmp_path / "a")


@pytest.mark.parametrize("name", ["absent", "."])
def test_a_missing_file_or_a_folder(tmp_path, name):
    with pytest.raises(FileFormatError, match="cannot be read"):
        read_lines(tmp_path / name)


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    (tmp_path / "a").write_text("x" * 11)
    with pytest.raises(LimitError, match="11, past the limit of 10"):
        read_lines(tmp_path / "a")
