"""Reading cells as numbers, however they are spelled."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thresreg.arrays import Bools, Floats
from thresreg.reading.cells import Cells

MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "<na>", "..", ":"}
# These can be categories, so they are missing only among numbers.
MISSING_NUMBER = MISSING | {".", "...", "…", "?", "-", "--", "–", "—", "none", "n.a.", "\\n"}
MISSING_NUMBER |= {"missing", "#div/0!", "#null!", "#num!", "#ref!", "#value!"}
MISSING_NUMBER |= {"#name?", "#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#unknown!"}
TRUTH = {"true": 1.0, "false": 0.0}
OTHER_MARK = {".": ",", ",": "."}
EITHER = "either"  # the mark of 1,234, which is a thousand or a little over one
FLAGS_IGNORED = "Letters after numbers in {}, as in 5.3 p, were taken for flags and ignored."
COMMON_MARKERS = sorted(
    {"NaN"} | {case(word) for word in MISSING_NUMBER for case in (str.lower, str.upper, str.title)}
)

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2212: "-", 0x2013: "-"}
_DOUBTFUL = r"[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])"
_AMBIGUOUS = re.compile(rf"^[^\w.,\n]*{_DOUBTFUL}[^\w\n]*$", re.MULTILINE)
_EVIDENCE = {
    mark: re.compile(
        rf"^[^\w.,\n]*(?!{_DOUBTFUL})([\d{other}' \xa0\u202f]*[{mark}]\d+([eE][-+]?\d+)?"
        rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}})[^\w\n]*$",
        re.MULTILINE,
    )
    for mark, other in OTHER_MARK.items()
}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{other}'’ ]\d{{2,3}})*[{other}'’ ]\d{{3}}|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([ed][-+]?\d+)?"
    )
    for mark, other in OTHER_MARK.items()
}
_LETTER = re.compile(r"[^\W\ded]")
_DECORATION = re.compile(r"""^'|^="|(?<=\d)"$| ?[$€£¥₹] ?""")
_ZERO = re.compile(r"[$€£¥₹] ?[-–—]\?*|[-–—]\?* ?[$€£¥₹]")  # in Excel's accounting format
_FLAGS = re.compile(r"(?<=[\d:]) [bcdefnprsuz]{1,3}$")  # Eurostat's, such as p for provisional
_NEGATIVE = re.compile(r"^\((.*)\)$|^(.*)-$")


def parse_number(text: str, mark: str) -> float | None:
    """NaN for a missing value, and None for a word."""
    if _ZERO.fullmatch(text := _FLAGS.sub("", text)):
        return 0.0
    text = text.casefold() if text.isascii() else text.casefold().translate(_FULL_WIDTH)
    if text in MISSING_NUMBER or text in TRUTH:
        return TRUTH.get(text, np.nan)
    if _LETTER.search(text) or len(text) > 400:
        return np.inf if text.lstrip("+-") in ("inf", "infinity") else None
    text = _DECORATION.sub("", text)
    scale = 100 if text.endswith("%") else 1
    text = _NEGATIVE.sub(r"-\1\2", text.removesuffix("%").strip())
    if not _NUMBER[mark].fullmatch(text):
        return None
    for separator in OTHER_MARK[mark] + "'’ ":
        text = text.replace(separator, "")
    return float(text.replace(",", ".").replace("d", "e")) / scale


@lru_cache(4096)
def number_in(text: str) -> float:
    """A lone cell's value by whichever mark fits it, or NaN."""
    values = (parse_number(text, mark) for mark in OTHER_MARK)
    return next((value for value in values if value is not None), np.nan)


def is_number(text: str) -> bool:
    return not np.isnan(number_in(text))


def is_word(text: str) -> bool:
    return text.casefold() not in MISSING_NUMBER and not is_number(text)


def mark_shown(texts: Iterable[str]) -> str | None:
    """The decimal mark of most unambiguous numbers; else EITHER, or None if no number has one."""
    joined = re.sub(_FLAGS.pattern, "", "\n".join(texts), flags=re.MULTILINE)
    counts = {mark: len(_EVIDENCE[mark].findall(joined)) for mark in OTHER_MARK}
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    return EITHER if _AMBIGUOUS.search(joined) else None


def ambiguous_example(texts: Iterable[str]) -> str:
    return next(filter(_AMBIGUOUS.match, texts), "")


@dataclass(frozen=True)
class Parsed:
    values: Floats  # NaN for what is missing or a word
    words: Bools | None = None  # None if there is none
    markers: tuple[str, ...] = ()  # of missing values, as they were spelled
    percents: Bools | None = None  # None if there is none
    doubts: tuple[str, ...] = ()  # sentences for the user, with {} for the column


def _cast(text: Any) -> Floats | None:
    with suppress(pa.ArrowInvalid):
        if len(text) > 1000:  # Arrow reads on to the end after a failure
            pc.cast(text[:100], pa.float64())
        return pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
    return None


def _with_stored(values: Floats, cells: Cells) -> Floats:
    if cells.stored is None:
        return values
    return np.where(cells.text.is_null().to_numpy(zero_copy_only=False), cells.stored, values)


def parse_plain(cells: Cells, mark: str = ".") -> Parsed | None:
    """The quick way, by Arrow: None unless every cell is a bare number or a common marker."""
    text, markers = cells.text, []
    if cells.stored is not None and text.null_count == len(text):
        return Parsed(cells.stored, markers=cells.markers)
    if mark == ",":
        if cells.contain("."):
            return None
        text = pc.replace_substring(text, ",", ".")
    if (values := _cast(text)) is None:
        text = pc.ascii_trim_whitespace(text)
        is_marker = pc.is_in(text, pa.array(COMMON_MARKERS))
        markers = text.filter(is_marker).unique().to_pylist()
        if (values := _cast(pc.if_else(is_marker, None, text))) is None:
            return None
    return Parsed(_with_stored(values, cells), markers=tuple(sorted(filter(None, markers))))


def _doubts(texts: list[str], mark: str) -> tuple[str, ...]:
    """The guesses that were needed to read these cells as numbers."""
    joined = "".join(texts)
    grouped = [text for text in texts if OTHER_MARK[mark] in text and text not in MISSING_NUMBER]
    is_mixed = sum(sign in joined for sign in "$€£¥₹") > 1
    are_thousands = grouped and mark in joined and all(map(_AMBIGUOUS.match, grouped))
    applies = {
        FLAGS_IGNORED: any(map(_FLAGS.search, texts)),
        "A dash with a currency sign in {} was read as 0.": any(map(_ZERO.fullmatch, texts)),
        "The amounts in {} are in several currencies, and were not converted.": is_mixed,
        "Some cells among the decimals of {} were read as thousands; see --decimal.": are_thousands,
    }
    return tuple(filter(applies.get, applies))


def parse_cells(cells: Cells, mark: str) -> Parsed:
    """Any spelling. Each different cell is read once."""
    if parsed := parse_plain(cells, mark):
        return parsed
    texts, codes = Cells(cells.text).distinct()
    numbers = [parse_number(text, mark) for text in texts]
    read = {text: value for text, value in zip(texts, numbers, strict=True) if value is not None}
    words = np.array([number is None for number in numbers])
    percents = np.array([text.rstrip(")").endswith(("%", "％")) for text in texts]) & ~words
    return Parsed(
        _with_stored(np.array(numbers, dtype=float)[codes], cells),
        words[codes] if words.any() else None,
        tuple(sorted({text for text, number in read.items() if text and np.isnan(number)})),
        percents[codes] if percents.any() else None,
        _doubts(list(read), mark),
    )
