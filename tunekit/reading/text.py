"""From bytes to text, whichever way the text was saved."""

import codecs
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

from tunekit.errors import shortened

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-8": codecs.BOM_UTF8,
}
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp850", "cp437", "cp852", "cp866", "mac-roman", "iso8859-15", "iso8859-2", "koi8-r"),
    *("cp932", "euc-jp", "gbk", "cp949", "cp950"),
)
SAMPLE = 4096
"""How many of its first bytes tell a file's encoding."""

_PLAIN = re.compile(r"[\t\n\r\x1b -~]")
_KANA = re.compile(rb"(?:[\x82\x83][\x40-\xf1]){2}")
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_TERMINAL_CODE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]{0,2000}(?:\x07|\x1b\\)|[()][0-B]|[78=>])"
)
_PADDING = re.compile(r"\0\0\0\0+")
_WIDE_TEXT = re.compile(r"\0(?:[\t\n\r -~]\0){2,}")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"


class Decoded(NamedTuple):
    """Text for which `bom + text.encode(encoding)` gives the original bytes."""

    text: str
    encoding: str
    bom: bytes


def decode(data: bytes, expected: str = "") -> Decoded:
    """Decode without loss. Words that are `expected` in the text tell legacy code pages apart."""
    encoding, bom = sniff(data[:SAMPLE])
    with suppress(UnicodeError):
        return Decoded(data[len(bom) :].decode(encoding), encoding, bom)
    bom = bom if encoding == "utf-8" else b""
    body, page = data[len(bom) :], code_page(data, expected)
    with suppress(UnicodeError):
        if (text := body.decode(page)).encode(page) == body:
            return Decoded(text, page, bom)
    return Decoded(body.decode("latin-1"), "latin-1", bom)


def is_workbook(head: bytes) -> bool:
    """Whether a file begins as a ZIP archive, such as .xlsx, or as an .xls does."""
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sniff(head: bytes) -> tuple[str, bytes]:
    """The Unicode encoding and the byte-order mark of a file that begins with `head`."""
    for encoding, bom in _MARKS.items():
        if head.startswith(bom):
            return encoding, bom
    if b"\0" in head:
        for encoding in _MARKS:
            text = head.decode(encoding, "replace")
            if "\0" not in text and 2 * len(_PLAIN.findall(text)) > len(text):
                return encoding, b""
    return "utf-8", b""


def code_page(data: bytes, expected: str) -> str:
    """The legacy code page in which most of the expected words occur in `data`."""
    words = set(_FOREIGN.findall(expected + " " + expected.upper() + " " + expected.lower()))

    def hits(page: str) -> int:
        spelled = (word.encode(page, "replace") for word in words)
        return sum(b"?" not in word and word in data for word in spelled)

    if words and hits(best := max(_CODE_PAGES, key=hits)):
        return best
    # In Shift JIS, half a character can be a backslash, which would spoil JSON.
    if b"\\" in data and _KANA.search(data):
        with suppress(UnicodeError):
            data.decode("cp932")
            return "cp932"
    return _WESTERN


def decode_log(data: bytes, encoding: str, expected: str = "") -> str:
    """Decode a piece of a log, in which lines of junk must not spoil the others."""
    with suppress(UnicodeError):
        return data.decode(encoding, "strict" if encoding == "utf-8" else "replace")
    page = code_page(data, expected)
    return "".join(_decode_line(line, page) for line in data.splitlines(keepends=True))


def _decode_line(line: bytes, page: str) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode(page, "replace")


def tidy(text: str) -> str:
    """The text as it is seen: no colour codes or invisible marks, and one kind of line end."""
    if "\0" in text:
        # Short runs are UTF-16 that was appended to a narrow file, as PowerShell's >> does.
        text = _WIDE_TEXT.sub(lambda run: run[0].replace("\0", ""), _PADDING.sub("\n", text))
    if "\x1b" in text:
        text = _TERMINAL_CODE.sub("", text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for mark in _INVISIBLE:
        if mark in text:
            text = text.replace(mark, "")
    return text


def fold(name: str) -> str:
    """A name without what people vary freely: case, padding and how accents are composed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quote(text: str, width: int = 60) -> str:
    """Text from a file, made short and safe for a one-line message."""
    return repr(shortened(text, width))
