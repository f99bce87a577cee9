"""Decoding text files, whatever their encoding and line endings."""

import codecs
import re
from pathlib import Path

from surfscan.errors import InputError
from surfscan.io.refusals import MAX_FILE_BYTES, check_file, unreadable
from surfscan.messages import Message, warning

_HEAD_BYTES = 2**14

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a spreadsheet or ZIP archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or other Office file",
    b"\x1f\x8b": "a gzip archive",
}
# How the micro sign of UTF-8, Shift JIS, GBK and DOS looks in Windows-1252.
_MICRO = re.compile("(?:Âµ|Î¼|ƒÊ|¦Ì|(?<![^\\W\\d_])æ)(?=m\\b)")
_SYMBOLS = "‚ƒ„…†‡ˆ‰‹“”•˜™›¡-¬®-´¶¸-¿"
# Marks of a wrong code page: lost or control characters, UTF-8 read byte by byte, a symbol inside
# a word, and whole words of accented letters, as Cyrillic, Greek or Japanese become.
_GARBLED = re.compile(
    f"[\ufffd\x80-\x9f]|[ÂÃ][{_SYMBOLS}ŒœŠšŸŽž–—]|â€|[a-zA-Z][{_SYMBOLS}](?<![°²³´])[a-z]"
    f"|[{_SYMBOLS}À-ÿŒœŠšŸŽž]{{4}}"
)


def read_text(path: str | Path, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return a file's text, every line ending in ``\\n`` whatever it ended in on disk.

    Reads what a byte-order mark declares; otherwise UTF-16, UTF-8 or, failing those, Windows-1252.
    """
    path = Path(path)
    check_file(path, max_bytes)
    data = read_bytes(path)
    for signature, kind in _CONTAINERS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {kind}, not text. Save or unpack it as plain text or CSV.")
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is damaged or cut short: it is not valid {error.encoding.upper()} at byte "
            f"{error.start}. Save it again as UTF-8."
        ) from None
    # DOS programs end a file with Ctrl-Z, and some C programs with their string's NUL.
    text = text.removesuffix("\x1a").removesuffix("\0")
    if "\0" in text:
        raise InputError(
            f"{path} is not text: it has zero bytes. It is binary, in a format that is not "
            "supported, or it was not copied whole. Export it as plain text."
        )
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def read_head(path: Path, size: int = _HEAD_BYTES) -> str:
    """Return the first ``size`` bytes of any file as text, with the zero bytes of a binary one."""
    return re.sub(r"\r+\n?", "\n", decode(read_bytes(path, size), partial=True))


def read_bytes(path: Path, size: int = -1) -> bytes:
    """Return the first ``size`` bytes of a file, or all of them; refuse one that is unreadable."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise unreadable(path, error) from None


def garbled_warnings(text: str, path: str | Path) -> list[Message]:
    """Return a list of one warning if text looks decoded in the wrong code page, else []."""
    if text.isascii() or not (found := _GARBLED.search(text := mend_micro_sign(text))):
        return []
    line = text.count("\n", 0, found.start()) + 1
    before = re.split(r"\s", text[max(found.start() - 15, 0) : found.start()])[-1]
    word = before + text[found.start() :][:20].split("\n")[0]
    return [
        warning(
            "garbled-text",
            "{name}, line {line}: {word!r} looks garbled, so the file's encoding may have "
            "been guessed wrongly. Check its names and units, or save it as UTF-8.",
            name=Path(path).name,
            line=line,
            word=word,
        )
    ]


def mend_micro_sign(text: str) -> str:
    """Return the text with µm restored where a wrong code page has garbled it."""
    return _MICRO.sub("µ", text)


def decode(data: bytes, *, partial: bool = False) -> str:
    """Return bytes as text: in the Unicode encoding that they show, else UTF-8 or Windows-1252.

    With ``partial`` they may end inside a character.
    """
    encoding = marked_encoding(data)
    if encoding:
        return data.decode(encoding, "replace" if partial else "strict").lstrip("\ufeff")
    # Byte by byte, because a file edited on two systems can hold both encodings.
    return re.sub("[\udc80-\udcff]", _as_windows_1252, data.decode("utf-8", "surrogateescape"))


def _as_windows_1252(escaped: re.Match[str]) -> str:
    """Return the Windows-1252 character of a byte that was not valid UTF-8."""
    byte = bytes([ord(escaped[0]) - 0xDC00])
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


def marked_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes show, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None
