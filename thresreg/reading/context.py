"""What the steps of reading one file share."""

from dataclasses import dataclass, field
from functools import cached_property

from thresreg.arrays import Ints
from thresreg.phrases import shortened
from thresreg.reading.cells import CellGrid, name_key, name_keys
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

    def target_positions(self, grid: CellGrid) -> list[int]:
        """The place of the target among the columns, if the file has it."""
        target = name_keys([self.expected.target or "", f"column{self.expected.target}"])
        names = grid.header or self.options.names or grid.numbered_names()
        return [j for j, name in enumerate(names[: len(grid.columns)]) if name_key(name) in target]

    def note_codes(self, name: str, labels: dict[str, str]) -> None:
        """Name the labels of codes that are read as numbers. "Don't know" is usually at an end."""
        pairs = [f"{code} ({shortened(label, 30)})" for code, label in labels.items()]
        shown = ", ".join(pairs if len(pairs) < 9 else [*pairs[:4], "…", *pairs[-4:]])
        advice = "give --na any that mean missing"
        self.notes.doubt(f"The codes {shown} were read as numbers in {{}}; {advice}.", name)

    def pass_over(self, rows: Ints, reason: str, advice: str = "") -> None:
        """Record and report rows that are not data."""
        if len(rows):
            self.layout.passed_over.setdefault(reason, []).extend(rows.tolist())
            self.notes.doubt(f"Passed over as {reason}: row {{}}{advice}.", *rows.tolist())
