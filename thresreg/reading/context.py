"""What the steps of reading one file share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from thresreg.arrays import Ints
from thresreg.reading.cells import name_keys
from thresreg.reading.notes import Notes
from thresreg.reading.record import Expected, Layout, ReadOptions


@dataclass(frozen=True)
class Context:
    options: ReadOptions = field(default_factory=ReadOptions)
    expected: Expected = field(default_factory=Expected)
    notes: Notes = field(default_factory=Notes)
    layout: Layout = field(default_factory=Layout)

    @cached_property
    def wanted(self) -> set[str]:
        return name_keys(self.expected.names)

    @property
    def earlier(self) -> Layout:
        """The layout of the file that the model was fitted on, or else the plainest one."""
        return self.expected.record.layout if self.expected.record else Layout()

    @property
    def is_headless(self) -> bool:
        return self.options.no_header or bool(self.options.names)

    def target_positions(self, header: Sequence[str] | None) -> list[int]:
        """The place of the target among the columns, if the file has it."""
        target = name_keys([self.expected.target or ""])
        if names := header or self.options.names:
            return [j for j, name in enumerate(names) if name_keys([name]) & target]
        return [int(n) - 1 for key in target if (n := key.removeprefix("column")).isdecimal()]

    def pass_over(self, rows: Ints, reason: str, advice: str = "") -> None:
        """Record and report rows that are not data."""
        if len(rows):
            self.layout.passed_over.setdefault(reason, []).extend(rows.tolist())
            self.notes.doubt(f"Passed over as {reason}: row {{}}{advice}.", *rows.tolist())
