"""Reading a column of a new file as the record of the model's file says."""

from collections.abc import Sequence

import numpy as np

from thresreg.arrays import Floats
from thresreg.reading.cells import name_key
from thresreg.reading.columns.column_types import Column, is_percent, refuse_lists, refuse_unsound
from thresreg.reading.columns.decimal_marks import DECIMAL_ADVICE
from thresreg.reading.columns.values import NO_LEVEL, CategoryLabels, Values
from thresreg.reading.numbers import EITHER, TRUTH, Parsed, number_in
from thresreg.reading.record import NUMBER, ColumnFormat, ReadingRecord

MARK_NAMES = {".": "points", ",": "commas"}
FAR = 10  # times the width of the fitted range


def _is_near(values: Floats, format: ColumnFormat, widths: float) -> bool:
    """Whether all values lie within so many widths of the range that the model was fitted on."""
    low, high = format.range or (-np.inf, np.inf)
    reach = widths * ((high - low) or abs(high))
    return not ((values < low - reach) | (values > high + reach)).any()


def _mark(reader: Values, name: str, format: ColumnFormat, record: ReadingRecord) -> str | None:
    """The recorded decimal mark, unless the file plainly has the other."""
    context, marks = reader.sheet.context, reader.marks
    recorded, own = format.decimal or record.decimal, marks.own(name)
    if context.options.decimal or recorded is None or own is None:
        return marks.choose(name)
    mark = own
    if own == EITHER:
        shown = marks.of_file()
        mark = shown if shown and shown != record.decimal and record.decimal else recorded
        if not shown and context.layout.separator != record.layout.separator:
            near = [m for m in MARK_NAMES if _is_near(reader.numbers(name, m).values, format, 0.5)]
            mark = near[0] if len(near) == 1 else recorded
            if len(near) != 1:
                doubt = f"{{}} was read with decimal {MARK_NAMES[mark]}, as the model's file was"
                context.notes.doubt(f"{doubt}, but could have either mark; {DECIMAL_ADVICE}.", name)
    if mark != recorded:
        doubt = f"{{}} was read with decimal {MARK_NAMES[mark]}, unlike the model's file"
        context.notes.doubt(f"{doubt}; {DECIMAL_ADVICE}.", name)
    return mark


def _check_percent(reader: Values, name: str, parsed: Parsed, format: ColumnFormat) -> None:
    """Where only one of the two files has percent signs, accept 0.2 for 20% and refuse 20."""
    sheet, sizes = reader.sheet, np.abs(np.nan_to_num(parsed.values))
    if is_percent(sheet, name, parsed) == format.percent or not sizes.any():
        return
    largest = float(np.abs(format.range or 1).max())
    if format.percent:
        complaint = "{} has no percent sign, but the model's column was in percent; add the sign"
        sheet.refuse(name, sizes > max(1.5 * largest, 1), complaint)
        sentence = "{} was in percent in the model's file; here 0.2 is read as 20%."
    else:
        complaint = "{} is in percent, but the model's column was not; take the sign off"
        sheet.refuse(name, (sizes > 0) & (largest > 1.5), complaint)
        sentence = "{} is in percent, unlike the model's file; 20% is read as 0.2."
    sheet.context.notes.doubt(sentence, name)


def recorded_numbers(reader: Values, name: str, format: ColumnFormat | None) -> Column:
    """Without a format, as for a model of the first release, the file alone decides."""
    sheet, record = reader.sheet, reader.sheet.context.expected.record
    mark = _mark(reader, name, format, record) if format and record else reader.marks.choose(name)
    parsed = reader.numbers(name, mark, by_code=True)
    refuse_lists(sheet, name)
    refuse_unsound(sheet, name, parsed, "correct it, or give it to --na if it means missing")
    for sentence in parsed.doubts:
        sheet.context.notes.doubt(sentence, name)
    if format:
        _check_percent(reader, name, parsed, format)
        if not _is_near(parsed.values, format, FAR):
            doubt = "Values of {} lie far outside those that the model was fitted on"
            sheet.context.notes.doubt(f"{doubt}; check their units, --decimal and --na.", name)
    return Column(name, format or ColumnFormat(NUMBER), sheet, parsed.values)


def _spelling_key(label: str) -> float | str:
    may_be_number = label[-1:].isdigit() or label.casefold() in TRUTH
    number = number_in(label) if may_be_number else np.nan
    return label.casefold() if np.isnan(number) else number


def recorded_categories(reader: Values, name: str, levels: Sequence[str]) -> CategoryLabels:
    """A label that is not a level stands for the one level with its value, letters or code."""
    labels, record = reader.labels(name), reader.sheet.context.expected.record
    alike: dict[float | str, str | None] = {}
    for level in levels:
        key = _spelling_key(level)
        alike[key] = None if key in alike else level
    formats = record.columns.items() if record else ()
    for codes in (own.codes for column, own in formats if name_key(column) == name_key(name)):
        alike = {_spelling_key(code): label for code, label in codes.items()} | alike
    known, names, notes = {*levels, NO_LEVEL}, [], reader.sheet.context.notes
    for label in labels.names:
        level = label if label in known else alike.get(_spelling_key(label)) or label
        if level != label:
            notes.remark("Read as the model's categories: {}.", f"{label} as {level}")
        names.append(level)
    return CategoryLabels.merged(names, labels.codes)
