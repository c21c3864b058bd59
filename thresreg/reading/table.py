"""A typed table, and the record of how it was read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from thresreg.reading.cells import ROW_NAMES
from thresreg.reading.columns.column_types import Column, left_out, read_column
from thresreg.reading.columns.values import Values
from thresreg.reading.record import CATEGORY, NUMBER, ReadingRecord
from thresreg.reading.sheet import Sheet


@dataclass(frozen=True)
class TypedTable:
    columns: dict[str, Column]
    record: ReadingRecord

    def usable(self) -> list[Column]:
        return [c for c in self.columns.values() if c.format.type in (NUMBER, CATEGORY)]


def typed_table(sheet: Sheet, asked: Mapping[str, str], dropped: Collection[str]) -> TypedTable:
    """`asked` has the types that some columns must take. The dropped ones are not examined."""
    context = sheet.context
    reader, columns = Values(sheet, context.options.na), {}
    for name in sheet.columns:
        if name in dropped:
            columns[name] = left_out(sheet, name, "dropped")
            continue
        columns[name] = read_column(reader, name, asked.get(name))
        holds = columns[name].format.type
        names_samples = name == ROW_NAMES and context.layout.transposed
        if holds not in (NUMBER, CATEGORY) and not names_samples:
            item = "the row names" if name == ROW_NAMES else f"{name} ({holds})"
            context.notes.doubt("Left out: {}; --numeric or --categorical brings one in.", item)
    formats = {name: column.format for name, column in columns.items()}
    na = None if context.options.na is None else tuple(context.options.na)
    return TypedTable(columns, ReadingRecord(context.layout, formats, na))
