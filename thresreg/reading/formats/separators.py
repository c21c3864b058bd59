"""Finding what separates a text file's fields, and the names above columns aligned by spaces."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

PUNCTUATION = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
QUOTED_FIELD = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+(?:"|\Z)')
VALUE = r"(?:[-+]?[\d.][\d.eE+-]*|\?|NA)"
SPACED_NUMBERS = re.compile(rf"\s*{VALUE}(?:\s+{VALUE})+\s*")


def _split(line: str, separator: str) -> list[str]:
    return line.split() if separator == " " else line.strip(" ").split(separator)


def _usual_width(lines: Sequence[str], separator: str) -> tuple[int, float]:
    """The commonest number of fields, and the share of lines that have it."""
    widths = Counter(len(_split(line, separator)) for line in lines)
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]))
    return width, count / len(lines)


def _regularity(lines: Sequence[str], separator: str) -> float:
    """Lines with the usual number of fields count in full, and others that split count half."""
    width, share = _usual_width(lines, separator)
    splitting = sum(len(_split(line, separator)) > 1 for line in lines) / len(lines)
    numbers = (re.fullmatch(r"[^\w,]*[\d. ]+(,\d+)*[^\w,]*", line) for line in lines[1:])
    if separator == "," and "," not in lines[0] and all(numbers):
        return 0.0  # one column of numbers with commas in them
    return (share + splitting) / 2 if width > 1 else 0.0


def find_separator(sample: Sequence[str], earlier: str | None = None) -> tuple[str | None, int]:
    """The separator, None for a single column, and the usual number of fields.

    A space stands for any run of spaces and tabs. `earlier` is one more separator to try.
    """
    bare = QUOTED_FIELD.sub("q", "\n".join(sample))
    lines = [line for line in bare.split("\n") if line.strip()] or [""]
    candidates = PUNCTUATION + (earlier or "").strip()
    scores = {separator: _regularity(lines, separator) for separator in candidates}
    best = max(scores, key=scores.__getitem__)
    width = _usual_width(lines, best)[0]
    spaced_width, spaced_share = _usual_width(lines, " ")
    if spaced_width > 1 and spaced_share >= 0.5:
        # A header's fields are never several numbers with spaces between them.
        first = next(fields for line in lines if len(fields := _split(line, best)) == width)
        is_one_number = re.fullmatch(r"-?\d{1,3}(\s\d{3})+([.,]\d+)?", lines[-1].strip())
        if not is_one_number and (not scores[best] or any(map(SPACED_NUMBERS.fullmatch, first))):
            return " ", spaced_width
    return (best, width) if scores[best] else (None, 1)


def usual_width(sample: Sequence[str], separator: str) -> int:
    lines = QUOTED_FIELD.sub("q", "\n".join(sample)).split("\n")
    return _usual_width(lines, separator)[0]


def single_spaced(content: bytes) -> bytes:
    """With one space between fields and none around a line."""
    content = content.replace(b"\t", b" ")
    while b"  " in content:
        content = content.replace(b"  ", b" ")
    return content.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def aligned_names(header: str, body: Sequence[str], width: int) -> list[str] | None:
    """The header cut where the columns below it all end, or all begin; None if they do not.

    This is how a name of two words is told from two names.
    """
    spans = [[word.span() for word in re.finditer(r'"[^"]*"|\S+', line)] for line in body]
    columns = list(zip(*(row for row in spans if len(row) == width), strict=True))
    if not columns or '"' in header or "  " not in f" {header}":
        return None
    words = [word.span() for word in re.finditer(r"\S+", header)]
    ends = [max(end for _, end in column) for column in columns]
    starts = [min(start for start, _ in column) for column in columns]
    # The first column may be of row names, with nothing above it.
    is_unnamed = not header[: ends[0]].strip()
    if set(ends[is_unnamed:]) <= {end for _, end in words} and ends[-1] == len(header.rstrip()):
        cuts = [0, *ends]
    elif set(starts[is_unnamed:]) <= {start for start, _ in words}:
        cuts = [0, *starts[1:], len(header)]
    else:
        return None
    names = [header[start:end].strip() for start, end in pairwise(cuts)]
    return names if all(names[1:]) else None
