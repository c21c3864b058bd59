"""Deciding what each column holds, for a file that nothing is known about."""

import re
from dataclasses import dataclass, field
from unicodedata import normalize

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.reading.cells import ROW_NAMES
from thresreg.reading.columns import suspect_columns
from thresreg.reading.columns.values import NO_LEVEL, CategoryLabels, Values
from thresreg.reading.numbers import EITHER, FLAGS_IGNORED, MISSING, Parsed, is_number
from thresreg.reading.record import CATEGORY, NUMBER, ColumnFormat
from thresreg.reading.sheet import Sheet

USABLE = "usable"  # asks for a number or a category, whichever the column holds
TARGET = "target"  # asks for a number, with other advice
DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/. ])(\d\d?|[A-Za-z]{3})\3\d{2,4}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})([ T].*)?"
)


@dataclass(frozen=True)
class Column:
    """With values if it is numeric, with labels if it is categorical, or else with neither."""

    name: str
    format: ColumnFormat
    sheet: Sheet
    values: Floats = field(default_factory=lambda: np.empty(0))  # NaN where missing
    labels: CategoryLabels | None = None

    def missing(self) -> Bools:
        return self.labels.rows_with([NO_LEVEL]) if self.labels else np.isnan(self.values)

    def refuse(self, bad: Bools, complaint: str) -> None:
        self.sheet.refuse(self.name, bad, complaint)


def left_out(sheet: Sheet, name: str, holds: str) -> Column:
    return Column(name, ColumnFormat(holds), sheet)


def refuse_lists(sheet: Sheet, name: str) -> None:
    if (cells := sheet.columns[name]).holds == "lists":
        sheet.refuse(name, np.ones(len(cells), bool), "it holds lists or other objects")


def refuse_unsound(sheet: Sheet, name: str, parsed: Parsed, advice: str) -> None:
    if parsed.words is not None:
        sheet.refuse(name, parsed.words, f"{{}} is not a number; {advice}")
    sheet.refuse(name, np.abs(parsed.values) > 1e100, "{} is infinite or above 1e100")


def is_percent(sheet: Sheet, name: str, parsed: Parsed) -> bool:
    """Among percentages, a bare 0.2 is one too. A bare 20 could be 0.2 or 20."""
    if parsed.percents is None:
        return False
    bare = np.where(parsed.percents, 0, np.abs(np.nan_to_num(parsed.values)))
    advice = "correct it, or give --drop or --categorical"
    sheet.refuse(name, bare > 1, f"{{}} has no percent sign, but other cells do; {advice}")
    if bare.any():
        sheet.context.notes.doubt("Numbers among percentages in {} were read as fractions.", name)
    return True


def _mark_and_numbers(reader: Values, name: str) -> tuple[str | None, Parsed]:
    is_text = reader.sheet.columns[name].stored is None
    if is_text and (plain := reader.plain(name)) and not reader.may_have_decimal_commas:
        has_point = (np.floor(plain.values) < plain.values).any()
        return "." if has_point else None, reader.numbers(name, ".")
    mark = reader.marks.choose(name)
    return mark, reader.numbers(name, mark)


def _is_numeric(reader: Values, name: str, parsed: Parsed) -> bool:
    """Mostly numbers; or varied numbers among a few repeated words, such as "<0.1"."""
    if parsed.words is None and FLAGS_IGNORED not in parsed.doubts:
        return True
    numbers = parsed.values[~np.isnan(parsed.values)]
    if parsed.words is None:  # "7 d" and "14 d", over and over, are categories
        texts = reader.sheet.columns[name].distinct()[0]
        return len(texts) > len(numbers) / 2 or any(text[-1:].isdigit() for text in texts)
    kinds = reader.sheet.columns[name].take(np.flatnonzero(parsed.words)).distinct()[0]
    return len(numbers) >= parsed.words.sum() or len(np.unique(numbers)) > max(len(kinds), 4)


def _is_text_by_either_mark(reader: Values, name: str) -> bool:
    """Then a band such as $80,000+ raises no question about its comma."""
    if reader.plain(name) or reader.marks.own(name) != EITHER:
        return False
    return not any(_is_numeric(reader, name, reader.numbers(name, mark)) for mark in ".,")


def _has_numbers(reader: Values, name: str) -> bool:
    """False if a sample shows that a long column is all text, so that it need not be parsed."""
    cells = reader.sheet.columns[name]
    if len(cells) < 5000 or reader.plain(name):
        return True
    texts = set(cells.take(np.arange(0, len(cells), len(cells) // 2000)).texts())
    return len(texts) < 100 or any(map(is_number, texts))


def _categories(reader: Values, name: str, is_asked: bool) -> Column:
    sheet, labels = reader.sheet, reader.labels(name)
    counts = labels.counts()
    known = len(labels.codes) - counts.pop(NO_LEVEL, 0)
    if not is_asked:
        if all(map(DATE.fullmatch, counts)):
            return left_out(sheet, name, "dates" if counts else "empty")
        if len(counts) >= max(0.9 * known, 3) or len(counts) > max(known / 2, 20):
            is_id = suspect_columns.ID_NAME.fullmatch(name) or len(counts) == known
            return left_out(sheet, name, "an identifier" if is_id else "nearly all different")
    notes, markers = sheet.context.notes, {marker.casefold() for marker in labels.markers}
    if sheet.context.options.na is None and markers & {"na", "nan", "null"}:
        advice = "--na '' makes them categories"
        notes.doubt(f"NA and the like count as missing in the text of {{}}; {advice}.", name)
    if any(label.casefold() in MISSING for label in counts):
        notes.doubt("NA and the like are categories in {}, since --na does not list them.", name)
    if len({normalize("NFKC", label).casefold().rstrip(".") for label in counts}) < len(counts):
        notes.doubt("Some categories of {} differ only in letter case, width or a full stop.", name)
    codes = sheet.columns[name].labels_by_code()
    format = ColumnFormat(CATEGORY, missing=labels.markers, codes=codes)
    return Column(name, format, sheet, labels=labels)


def _not_a_measure(reader: Values, name: str, values: Floats, low: float, high: float) -> str:
    """What the numbers hold if they are not measurements. Weaker evidence only gets a note."""
    notes = reader.sheet.context.notes
    is_whole = low.is_integer() and high.is_integer() and not (np.floor(values) < values).any()
    known = values[~np.isnan(values)] if is_whole and np.isnan(values).any() else values
    if is_whole and suspect_columns.is_identifier(name, known):
        return "an identifier"
    if suspect_columns.are_dates(name, low, high):
        return "dates as numbers"
    if suspect_columns.may_be_dates(known, low, high, is_whole):
        notes.doubt("The numbers in {} could be dates, such as Excel's; see --drop.", name)
    if not is_whole:
        return ""
    spelling = suspect_columns.spelled_as_codes(reader.sheet.columns[name])
    is_long_code = spelling == "zero" and high >= 1000
    if spelling == "letter" or (is_long_code and len(np.unique(known)) <= len(known) / 2):
        notes.doubt("{} held codes, and became categories; --numeric reads numbers.", name)
        return CATEGORY
    is_numbered = suspect_columns.NUMBER_NAME.fullmatch(name) and len(np.unique(known)) == len(
        known
    )
    if spelling or is_numbered or (suspect_columns.CODE_NAME.fullmatch(name) and high - low > 1):
        notes.doubt("The numbers in {} could be codes; see --categorical and --drop.", name)
    return ""


def _numbers(
    reader: Values, name: str, mark: str | None, parsed: Parsed, asked: str | None
) -> Column:
    sheet, notes = reader.sheet, reader.sheet.context.notes
    low, high = float(np.fmin.reduce(parsed.values)), float(np.fmax.reduce(parsed.values))
    if np.isnan(low):
        if asked is None and parsed.words is None:
            return left_out(sheet, name, "empty")
        low = high = 0.0
    elif asked is None and (holds := _not_a_measure(reader, name, parsed.values, low, high)):
        if holds == CATEGORY:
            return _categories(reader, name, is_asked=False)
        return left_out(sheet, name, holds)
    if parsed.words is not None or max(-low, high) > 1e100:
        advice = "correct it, or give --drop or --categorical, or --na if it means missing"
        if asked == TARGET:
            advice = "the target must be numeric or have two classes; see --na and --family"
        refuse_unsound(sheet, name, parsed, advice)
    for value in suspect_columns.far_values(parsed.values, low, high):
        text = repr(float(value)).removesuffix(".0")
        flag = f"--na={text}" if "e" in text else f"--na {text}"  # -1e+30 would be taken for a flag
        doubt = f"{text} stands far apart from the other values of {{}}"
        notes.doubt(f"{doubt}; if it means missing, give {flag}.", name)
    for sentence in parsed.doubts:
        notes.doubt(sentence, name)
    percent = is_percent(sheet, name, parsed)
    format = ColumnFormat(NUMBER, mark, percent, parsed.markers, (low, high))
    return Column(name, format, sheet, parsed.values)


def read_column(reader: Values, name: str, asked: str | None = None) -> Column:
    """`asked` is NUMBER, CATEGORY, USABLE or TARGET, if the user has given the column a role."""
    sheet, cells = reader.sheet, reader.sheet.columns[name]
    if asked:
        refuse_lists(sheet, name)
    if asked is None and (name == ROW_NAMES or cells.holds):
        return left_out(sheet, name, cells.holds or "row names")
    wants_number = asked in (NUMBER, TARGET)
    if wants_number and cells.is_coded():
        sheet.context.note_codes(name, cells.labels_by_code())
        return _numbers(reader, name, None, reader.numbers(name, None, by_code=True), asked)
    if asked == CATEGORY or not (wants_number or _has_numbers(reader, name)):
        return _categories(reader, name, asked is not None)
    if not wants_number and not reader.plain(name) and reader.marks.holds_choices(name):
        sheet.context.notes.doubt("Cells like 1,2 in {} became categories; see --numeric.", name)
        return _categories(reader, name, asked is not None)
    if not wants_number and _is_text_by_either_mark(reader, name):
        return _categories(reader, name, asked is not None)
    mark, parsed = _mark_and_numbers(reader, name)
    if wants_number or _is_numeric(reader, name, parsed):
        return _numbers(reader, name, mark, parsed, asked)
    return _categories(reader, name, asked is not None)
