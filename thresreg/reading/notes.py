"""What the reader tells the user, with one sentence for all the columns that share a remark."""

from dataclasses import dataclass, field

from thresreg.phrases import listed


@dataclass
class Note:
    sentence: str  # with {} where its items go, if it has any
    is_doubt: bool
    items: list[object] = field(default_factory=list)

    def text(self, limit: int = 5) -> str:
        items = listed(self.items, limit) if self.items else "{}"
        return self.sentence.replace("{}", items)


class Notes:
    def __init__(self) -> None:
        self._notes: dict[str, Note] = {}

    def doubt(self, sentence: str, *items: object) -> None:
        """A guess that can change the numbers. It is always shown."""
        self._notes.setdefault(sentence, Note(sentence, True)).items.extend(items)

    def remark(self, sentence: str, *items: object) -> None:
        """Something routine, which may be left to the report."""
        self._notes.setdefault(sentence, Note(sentence, False)).items.extend(items)

    def in_order(self) -> list[Note]:
        """The doubts first."""
        return sorted(self._notes.values(), key=lambda note: not note.is_doubt)

    def texts(self, limit: int = 5) -> list[str]:
        return [note.text(limit) for note in self.in_order()]
