"""The column to predict: its family, and its cells as the numbers that the family takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from shlex import quote

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.phrases import joined, listed, shortened
from thresreg.reading.cells import Cells
from thresreg.reading.columns.column_types import Column
from thresreg.reading.columns.values import NO_LEVEL, CategoryLabels, Values
from thresreg.reading.notes import Notes
from thresreg.reading.numbers import is_number, is_word, number_in
from thresreg.solver.families import BINOMIAL, COX, GAUSSIAN, POISSON, Family, family_named

SMALL_COUNT = 10  # the largest median of counts for which least squares gets a note
MOST_NAMED = 10
BLANK = "(blank)"
USUALLY_NEGATIVE = ("-", "−", "control", "healthy", "normal")  # yet they sort after their opposites
FEWEST_IN_CLASS = 3  # one to predict, one to tune on and one to fit


@dataclass(frozen=True)
class FollowUp:
    event: str  # the column that says how it ended
    positive: str  # its label for an event
    censored: tuple[str, ...]  # and its others
    strata: str | None = None
    stratum_names: tuple[str, ...] = ()  # in the order of their numbers in y


@dataclass(frozen=True)
class Target:
    name: str
    family: Family
    classes: tuple[str, ...] = ()  # the labels of 0 and of 1
    exposure: str | None = None  # the column that multiplies the mean
    trials: str | None = None  # the column of weights, if the target holds proportions
    follow_up: FollowUp | None = None  # in Cox's model, where the target is a time


def _holds_words(reader: Values, name: str) -> bool:
    """Two labels of any kind, such as + and -; or more words than numbers."""
    cells = reader.sheet.columns[name]
    first = cells.take(slice(100)).texts()
    if cells.is_coded() or sum(map(is_number, first)) > sum(map(is_word, first)):
        return False
    counts = reader.labels(name).counts()
    counts.pop(NO_LEVEL, 0)
    numbers = sum(count for label, count in counts.items() if is_number(label))
    words = sum(count for label, count in counts.items() if is_word(label))
    return words > numbers or (len(counts) == 2 and not numbers)


def choose_family(
    reader: Values,
    name: str,
    given: str | None,
    positive: str | None,
    exposure: str | None,
    event: str | None,
) -> Family:
    """Unless it is given, it follows from the other flags, and then from the target's cells."""
    if given:
        family = family_named(given)
    elif event:
        family = COX
    elif exposure:
        family = POISSON
    else:
        family = BINOMIAL if positive is not None or _holds_words(reader, name) else GAUSSIAN
    if family.has_times and not event:
        raise InputError("Cox's model needs --event, the column that says which times are events")
    if event and not family.has_times:
        raise InputError(f"--event is for Cox's model, and the family is {family.name}")
    if positive is not None and not (family.has_classes or event):
        raise InputError(f"--positive is for two classes, and the family is {family.name}")
    if exposure and family.link is not np.log:
        raise InputError(f"--exposure is for counts, and the family is {family.name}")
    return family


def _class_key(label: str) -> tuple[float, str]:
    """Numbers sort and match by their values, and words whatever their letter case."""
    return (number_in(label), "") if is_number(label) else (np.inf, label.strip().casefold())


def _codes(labels: Sequence[str], cells: Cells) -> dict[str, str]:
    """A label stands for itself, unless the file stores a code for it."""
    codes = {label: label for label in labels}
    return codes | {label: code for code, label in cells.labels_by_code().items()}


def label_named(given: str, labels: Sequence[str], cells: Cells, what: str) -> str:
    """The one that the user means: by its spelling, or else in any letter case, or by its code."""
    codes = _codes(labels, cells)
    named = [label for label in labels if label == given] or [
        label
        for label in labels
        if _class_key(given) in (_class_key(label), _class_key(codes[label]))
    ]
    if len(named) != 1:
        choices = [repr(shortened(label)) for label in labels[:MOST_NAMED]]
        choices += [f"one of {len(labels) - MOST_NAMED:,} more"] if labels[MOST_NAMED:] else []
        raise InputError(f"{what} must be {joined(choices, 'or')}; got {given!r}")
    return named[0]


def ordered_classes(labels: list[str], cells: Cells, positive: str | None) -> list[str]:
    """The positive class comes last. By default it is the later in order, as Yes is after No."""
    codes = _codes(labels, cells)
    labels = sorted(labels, key=lambda label: (_class_key(codes[label]), label))
    if positive is None:
        return labels
    named = label_named(positive, labels, cells, "--positive")
    return sorted(labels, key=lambda label: label == named)


def _whatever_the_case(column: Column) -> Column:
    """Labels that differ only in letter case take the commonest spelling, if another is left."""
    assert column.labels is not None
    labels, counts = column.labels, column.labels.counts()
    spellings = {name.casefold(): name for name in sorted(sorted(counts), key=counts.__getitem__)}
    if len(spellings.keys() - {NO_LEVEL}) < 2:
        return column
    names = [spellings.get(name.casefold(), name) for name in labels.names]
    for given, name in zip(labels.names, names, strict=True):
        if given != name:
            column.sheet.context.notes.doubt(
                f"{given!r} was read as {name!r} in {{}}.", column.name
            )
    return replace(column, labels=CategoryLabels.merged(names, labels.codes, labels.markers))


def as_outcome(column: Column, positive: str | None) -> Column:
    """A column of classes or events. If it has one mark and blanks, those are the other class."""
    column = _whatever_the_case(column)
    assert column.labels is not None
    labels, (texts, codes) = column.labels, column.sheet.columns[column.name].distinct()
    marks = labels.counts().keys() - {NO_LEVEL}
    if len(marks) != 1 or "" not in texts:
        return column
    if positive is None:
        mark = marks.pop()
        raise InputError(
            f"{column.name!r} has only {mark!r} and blanks; if the blanks are the other class, "
            f"give --positive {mark}"
        )
    column.sheet.context.notes.doubt(
        "The blanks in {} were taken for the other class.", column.name
    )
    codes = np.where(codes == texts.index(""), len(labels.names), labels.codes)
    return replace(column, labels=CategoryLabels([*labels.names, BLANK], codes, labels.markers))


def read_classes(
    column: Column, used: Bools, positive: str | None, repeats: Floats | None
) -> tuple[Floats, tuple[str, ...]]:
    """1 in the rows of the positive class and 0 in the others, and the two classes' labels."""
    assert column.labels is not None
    counts = column.labels.counts(used, repeats)
    if len(counts) != 2:
        order = sorted(counts, key=lambda label: -counts[label])
        values = listed([f"{label!r} ({counts[label]:,})" for label in order], MOST_NAMED)
        advice = ""
        if len(counts) > 2:
            advice = (
                "; merge them into two in the file, or leave a label's rows out, as with "
                f"--na {quote(f'{column.name}={order[-1]}')} --missing drop"
            )
        raise InputError(
            f"a logistic model needs two classes, and {column.name!r} has {values}{advice}"
        )
    if counts[rarer := min(counts, key=counts.__getitem__)] < FEWEST_IN_CLASS:
        raise InputError(
            f"cross-validation needs {FEWEST_IN_CLASS} rows of each class, and {rarer!r} in "
            f"{column.name!r} has {counts[rarer]}"
        )
    other, chosen = ordered_classes(list(counts), column.sheet.columns[column.name], positive)
    if positive is None and chosen.casefold().endswith(USUALLY_NEGATIVE):
        column.sheet.context.notes.doubt(
            f"The positive class of {{}} is {chosen}, which sorts last; the usual one is {other}, "
            f"for which give --positive {quote(other)}.",
            column.name,
        )
    return column.labels.rows_with([chosen])[used].astype(float), (other, chosen)


def read_numbers(column: Column, used: Bools, family: Family) -> Floats:
    """Refuses a value that the family cannot give, by its row in the file."""
    y = column.values[used]
    for value in (y.min(), y.max()):
        try:
            family.check_values(np.array([value]))
        except InputError:
            complaint = f"{{}} is not possible with --family {family.name}"
            column.refuse(used & (column.values == value), complaint)
    family.check_fittable(y)
    if family.has_counts and (y % 1).any():
        notes = column.sheet.context.notes
        notes.doubt("{} is not all whole numbers; to model a rate, see --exposure.", column.name)
    return y


def suggest_family(name: str, y: Floats, notes: Notes) -> None:
    """For a numeric target that is fitted by least squares only because that is the default."""
    low, high = y.min(), y.max()
    fitted = "and was fitted by least squares; --family"
    if low < high and np.isin(y, (low, high)).all():
        advice = f"{BINOMIAL.name} fits a logistic model"
        notes.doubt(f"{{}} holds only {low:g} and {high:g}, {fitted} {advice}.", name)
    elif 0 <= low <= 1 and not (y % 1).any() and low < high and np.median(y) <= SMALL_COUNT:
        notes.doubt(f"{{}} may hold counts, {fitted} {POISSON.name} fits a model of counts.", name)
