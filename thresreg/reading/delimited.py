"""From the bytes of a delimited text file to numbered rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from thresreg.errors import InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
DELIMITERS = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
SAMPLE_LINES = 50


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding, head = encoding or next(marked, None), content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding named {encoding!r}") from None
    except UnicodeDecodeError as error:
        # With some sound UTF-8 in it, the file is damaged rather than in a code page.
        if encoding or not content.decode("utf-8", "ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            advice = "correct it, or give --encoding"
            raise InputError(f"line {line} is not valid {encoding or 'UTF-8'}; {advice}") from None
        text = content.decode("cp1252", "backslashreplace")
        notes.append("The file is not UTF-8 and was read as cp1252; --encoding sets another.")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"line {line} holds a zero byte, so it is not text; is it compressed?")
    return text


def _regularity(lines: list[str], delimiter: str) -> float:
    """The share of lines that the delimiter splits into the usual number of fields."""
    widths = [len(re.sub(r'"[^"]*"', "", line).strip(" ").split(delimiter)) for line in lines]
    width, count = Counter(widths).most_common(1)[0]
    one_column = widths[0] == 1 and all(re.fullmatch(r"-?\d+(,\d+)?", row) for row in lines[1:])
    return count / len(lines) if width > 1 and not one_column else 0.0


def split(text: str) -> tuple[list[tuple[int, list[str]]], str]:
    """The rows with their line numbers, and the delimiter."""
    source = io.StringIO(text, newline=None)
    declared = re.match(r'"?sep=(.)"?\s*\n', text[:12].replace("\r", "\n"))
    lines = [line.rstrip("\n") for line in islice(filter(str.strip, source), SAMPLE_LINES)]
    if not lines:
        return [], ","
    scores = {delimiter: _regularity(lines, delimiter) for delimiter in DELIMITERS}
    delimiter = declared[1] if declared else max(scores, key=scores.__getitem__)
    if not any(scores.values()) and _regularity([" ".join(x.split()) for x in lines], " ") > 0.5:
        delimiter = " "
    source.seek(0)
    trimmed = (line.rstrip(" \n") + "\n" for line in source)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for row in reader:
            if reader.line_num - line > 20 or (reader.line_num > line and text.count('"') % 2):
                raise csv.Error("a quotation mark is never closed")
            rows.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
    return rows[bool(declared) :], delimiter
