"""From a text file's bytes to UTF-8 with plain line ends."""

import codecs
from contextlib import suppress

import pyarrow as pa

from thresreg.errors import InputError
from thresreg.reading.notes import Notes

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
ENCODING_ADVICE = "correct it, or give --encoding"
NOT_TEXT = "it is not text, nor a workbook, nor a Parquet, Stata, SPSS, SAS or R file"


def _marked_encoding(content: bytes) -> str | None:
    """By a byte-order mark, or by the zero in every other byte of UTF-16."""
    for mark, name in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _is_utf8(content: bytes) -> bool:
    """Checked without making a string, which can take four times the file's size."""
    offsets = pa.array([0, len(content)], pa.int32()).buffers()[1]
    with suppress(pa.ArrowInvalid):
        pa.StringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
        return True
    return False


def _recoded(content: bytes, encoding: str, errors: str = "strict") -> bytes:
    try:
        return content.decode(encoding, errors).encode()
    except LookupError:
        raise InputError(f"there is no encoding named {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not valid {encoding}; {ENCODING_ADVICE}") from None


def _is_code_page(content: bytes) -> bool:
    """Whether invalid UTF-8 is another encoding. If much of it is valid, it is damaged UTF-8."""
    sound = content.decode("utf-8", "ignore")
    beyond_ascii = len(sound) - len(sound.encode("ascii", "ignore"))
    return 2 * beyond_ascii < len(content) - len(sound.encode())


def to_utf8(
    content: bytes, given: str | None, earlier: str | None, notes: Notes
) -> tuple[bytes, str]:
    """The text and its encoding. `earlier` is that of the file that a model was fitted on."""
    encoding = given or _marked_encoding(content)
    if encoding is None and 0 in content[:4000].rstrip(b"\x00") and not _is_utf8(content):
        raise InputError(NOT_TEXT)
    if encoding in (None, "UTF-8") and _is_utf8(content):
        encoding = "UTF-8"
    elif encoding is None and earlier and not earlier.upper().startswith("UTF"):
        content, encoding = _recoded(content, earlier, "backslashreplace"), earlier
    elif encoding is None and _is_code_page(content):
        content, encoding = _recoded(content, "cp1252", "backslashreplace"), "cp1252"
        notes.doubt("The file is not UTF-8 and was read as cp1252; --encoding sets another.")
    else:
        encoding = encoding or "UTF-8"
        content = _recoded(content, encoding)
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    content = content.rstrip(b"\x1a\x00")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := content.find(0)) >= 0:
        line = content.count(b"\n", 0, zero) + 1
        raise InputError(f"line {line} holds a zero byte, so it is not text")
    return content, encoding
