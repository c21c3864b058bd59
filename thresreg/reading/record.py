"""What a user can say about a file, and the record of how one was read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from thresreg.errors import InputError
from thresreg.phrases import counted

NUMBER, CATEGORY = "number", "category"
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides a guess, and has a flag of the same name."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    skip: int | None = None
    no_header: bool = False
    names: Sequence[str] = ()
    na: Sequence[str] | None = None
    all_rows: bool = False
    drop_rows: Sequence[range] = ()  # of numbers in the file
    short_rows: str | None = None  # "pad" or "drop"
    transpose: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be . or , and not {self.decimal!r}")
        if self.skip is not None and self.skip < 0:
            raise InputError("--skip must be 0 or more")


@dataclass
class Layout:
    """Where a file's table was found. Each step of the reading fills in its part."""

    format: str = "text"
    compression: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    has_header: bool = True
    header_row: int | None = None
    transposed: bool = False
    passed_over: dict[str, list[int]] = field(default_factory=dict)  # rows, by reason

    def describe(self) -> str:
        parts = [self.format]
        if self.separator:
            parts = [f"{SEPARATORS.get(self.separator, self.separator)}-separated text"]
        parts += filter(None, (self.compression, self.encoding))
        if self.sheet is not None:
            parts.append(f"sheet {self.sheet!r}")
        if self.header_row:
            parts.append(f"header in row {self.header_row}")
        if not self.has_header:
            parts.append("no header")
        if self.transposed:
            parts.append("variables in rows")
        if count := sum(map(len, self.passed_over.values())):
            parts.append(f"{counted(count, 'row')} passed over")
        return ", ".join(parts)


@dataclass(frozen=True)
class ColumnFormat:
    type: str  # NUMBER, CATEGORY, or what else the column holds, such as "dates"
    decimal: str | None = None  # the other mark separates thousands; None if neither occurs
    percent: bool = False
    missing: tuple[str, ...] = ()  # the markers that occurred
    range: tuple[float, float] | None = None
    codes: dict[str, str] = field(default_factory=dict)  # each label by its code, as in SPSS


@dataclass(frozen=True)
class ReadingRecord:
    layout: Layout
    columns: dict[str, ColumnFormat]  # in the file's order
    na: tuple[str, ...] | None = None  # as given by --na

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the columns agree on one."""
        marks = {column.decimal for column in self.columns.values()} - {None}
        return marks.pop() if len(marks) == 1 else None

    def describe(self) -> str:
        types = Counter(column.type for column in self.columns.values())
        numbers, categories = types[NUMBER], types[CATEGORY]
        marks = " with decimal commas" if self.decimal == "," else ""
        counts = {
            f"numeric{marks}": numbers,
            "categorical": categories,
            "left out": len(self.columns) - numbers - categories,
        }
        columns = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        return f"{self.layout.describe()}; columns: {columns}"


@dataclass(frozen=True)
class Expected:
    """What is known of a file before it is opened."""

    names: Sequence[str] = ()  # of some columns; they help to find the sheet and the header
    samples: frozenset[str] = frozenset()  # named by a response file, as `sample_key` spells them
    predicting: bool = False  # then a row may well have no number at all
    record: ReadingRecord | None = None  # of the file that the model was fitted on
    target: str | None = None  # a file for predicting may lack it
    categories: frozenset[str] = frozenset()  # the model's; a row with one of them is data
