"""Finding a column that seems to name subjects, each of whom has several rows.

If a subject's rows fall in different folds, a model can learn the subject and not the target.
docs/internals/warnings.md has the rule's measured false alarms.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Bools
from thresreg.reading.columns.suspect_columns import ID_NAME
from thresreg.reading.columns.values import NO_LEVEL, Values
from thresreg.reading.numbers import is_number, number_in
from thresreg.reading.record import NUMBER, ReadingRecord

SUBJECTS = (
    "u?subj(ect)?|suje[t]o?|pa[tcz]iente?|pat|pt|mrn|participant|proband|volunteer|person"
    "|individual|indiv|respondent|child|infant|mother|student|pupil|employee|worker|customer|client"
    "|user|donor|speaker|family|household|animal|mouse|rat|dog|cow|pig|sheep|chick|bird|plant|tree"
    "|case|record|specimen|player|athlete"
)
SUBJECT_NAME = re.compile(
    rf"(?i)(({SUBJECTS})[\W_]?(id|no|nr|num|number|code|name|key|identifier)?"
    r"|(p|pt|s|u)?id|idn(o|um)|name|(study|hospital|chart)[\W_]?(no|nr|num|number))\W?"
)
CODE = re.compile(r"(?i)[a-z][a-z\W_]*\d[\d\W_]*")  # such as P017 or S-01-003
HASH = re.compile(r"(?i)(?=.*[a-f])(?=.*\d)[\da-f-]{8,}")
# The fewest subjects if the name is a subject's, and on weaker evidence.
FEWEST_NAMED, FEWEST = 6, 20
LEAST_REPEATING = 0.1  # of the rows share their subject with another
MOST_ROWS = 0.25  # no subject has a larger share, though a count such as "child" may


class Subjects(NamedTuple):
    column: str
    subjects: int
    rows: int


def _are_codes(labels: list[str]) -> bool:
    """Hashes, or numbers behind one common prefix."""
    if all(map(HASH.fullmatch, labels)):
        return True
    forms = Counter(re.sub(r"\d+", "0", label) for label in labels if CODE.fullmatch(label))
    return max(forms.values(), default=0) >= 0.9 * len(labels)


def _subjects_in(reader: Values, name: str, used: Bools) -> Subjects | None:
    counts = reader.labels(name).counts(used)
    counts.pop(NO_LEVEL, 0)
    sizes, labels = np.array(list(counts.values())), list(counts)
    if len(sizes) < (FEWEST_NAMED if SUBJECT_NAME.fullmatch(name) else FEWEST):
        return None
    rows = int(sizes.sum())
    if sizes[sizes > 1].sum() < LEAST_REPEATING * rows or sizes.max() > MOST_ROWS * rows:
        return None
    if not ID_NAME.fullmatch(name) and any(is_number(x) and number_in(x) % 1 for x in labels):
        return None  # a measurement
    is_identifier = _has_name_of_one(name) or _are_codes(labels)
    return Subjects(name, len(sizes), rows) if is_identifier else None


def _has_name_of_one(name: str) -> bool:
    return bool(SUBJECT_NAME.fullmatch(name) or ID_NAME.fullmatch(name))


def repeated_subjects(
    reader: Values, record: ReadingRecord, ignored: list[str], used: Bools
) -> Subjects | None:
    """Columns that are left out count too, since the other columns may give a subject away."""
    candidates = [
        name
        for name, format in record.columns.items()
        if name not in ignored
        and not reader.sheet.columns[name].holds
        and (format.type != NUMBER or _has_name_of_one(name))
    ]
    candidates.sort(key=lambda name: (not SUBJECT_NAME.fullmatch(name), not _has_name_of_one(name)))
    return next(filter(None, (_subjects_in(reader, name, used) for name in candidates)), None)
