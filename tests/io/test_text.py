import codecs

import pytest

from surfscan.errors import InputError
from surfscan.io.text import garbled_warnings, read_text

TEXT = "x (µm);z – é\n1;2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_newlines_give_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_stray_windows_byte_leaves_the_utf_8_around_it_whole(tmp_path):
    (tmp_path / "a").write_bytes(b"# caf\xe9\n" + TEXT.encode())
    assert read_text(tmp_path / "a") == "# café\n" + TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04....", "spreadsheet"),
        (b"1,2\n3,4\n\0\0\0\0\0\0", "zero bytes"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (codecs.BOM_UTF8 + b"\xb5m", "not valid UTF-8"),
        (b"1" * 2000, "over the limit"),
    ],
)
def test_what_is_not_text_is_refused_with_its_cause(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", max_bytes=1000)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("text", "encoding", "garbled"),
    [
        ("Образец", "cp1251", True),
        ("試験片番号", "shift_jis", True),
        ("Höhe", "cp850", True),
        ("Prüfung", "cp437", True),
        ("HÃ¶he", "utf-8", True),
        ("Größe é 20°C, N/mm², µm, l’essai – ação “A”", "cp1252", False),
        ("Образец 試験片", "utf-8", False),
        ("z (μm)", "shift_jis", False),
    ],
)
def test_text_that_looks_garbled_is_warned_of(tmp_path, text, encoding, garbled):
    (tmp_path / "a").write_bytes(f"1,2\n{text}\n".encode(encoding))
    warnings = garbled_warnings(read_text(tmp_path / "a"), tmp_path / "a")
    assert ["a, line 2" in warning for warning in warnings] == [True] * garbled
