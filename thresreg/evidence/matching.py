"""Which of a run's cells each published value stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from thresreg.errors import InputError, suggestion
from thresreg.evidence.published import COLUMNS, Published, PublishedCell
from thresreg.evidence.settings import described, meets
from thresreg.study.keys import Config, flattened

ERRORS_SHOWN = 5
Settings = Mapping[int, Mapping[str, str]]


class UnmatchedRows(InputError):
    pass


@dataclass(frozen=True)
class Match:
    setting: int
    cell: PublishedCell


def is_compared(setting: Mapping[str, str], compared: Sequence[Config]) -> bool:
    """Whether the setting meets one of the conditions, in the keys that the setting has."""
    conditions = ({k: v for k, v in flattened(c).items() if k in setting} for c in compared)
    return not compared or any(meets(setting, condition) for condition in conditions)


def _phrase(where: Mapping[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in where.items())


def _why_no_setting(where: Mapping[str, str], settings: Settings) -> str:
    for key, value in where.items():
        present = sorted({setting[key] for setting in settings.values() if key in setting})
        if value not in present:
            return f"no setting has {key}={value}; the run has {', '.join(present[:8]) or 'none'}"
    return f"no setting has all of {_phrase(where)}"


def _why_ambiguous(numbers: list[int], settings: Settings) -> str:
    first, second = (settings[number] for number in numbers[:2])
    differing = [key for key in {**first, **second} if first.get(key) != second.get(key)]
    key = min(differing, key=lambda key: (key != "setting.name", key.count(".")))
    return f"it fits {len(numbers)} settings; add a column, such as {key}, to say which is meant"


def _has_measure(entry: Config, cell: PublishedCell) -> bool:
    """A measure may give several named numbers, and a refit records its ridge parameter."""
    names = [*entry["config"]["measures"], "ridge"]
    return any(cell.measure == name or cell.measure.startswith(f"{name}.") for name in names)


def _methods(entry: Config) -> list[str]:
    return [row for job in entry["jobs"].values() for row in job["rows"]]


def _with_the_cell(cell: PublishedCell, numbers: list[int], manifest: Config) -> list[int]:
    """Those of the settings that have the cell's method and measure."""
    entries = {number: manifest["settings"][number - 1] for number in numbers}
    having = [number for number in numbers if cell.method in _methods(entries[number])]
    if not having:
        known = _methods(entries[numbers[0]])
        hint = suggestion(cell.method, known) or f"; it has {', '.join(known)}"
        raise InputError(f"its setting has no method {cell.method!r}{hint}")
    found = [number for number in having if _has_measure(entries[number], cell)]
    if not found:
        known = entries[having[0]]["config"]["measures"]
        hint = suggestion(cell.measure, known) or f"; it has {', '.join(known)}"
        raise InputError(f"its setting has no measure {cell.measure!r}{hint}")
    return found


class Matcher:
    """Finds the settings of published cells, among those that meet a condition in `compared`.

    With `lenient`, a cell that fits none of those is looked for among the other settings.
    """

    def __init__(
        self, manifest: Config, compared: Sequence[Config] = (), lenient: bool = False
    ) -> None:
        self.manifest, self.lenient, self.settings = manifest, lenient, described(manifest)
        self.preferred = {n for n, s in self.settings.items() if is_compared(s, compared)}
        self._found: dict[str, list[int]] = {}

    def _settings_of(self, cell: PublishedCell) -> list[int]:
        phrase = _phrase(cell.where)
        if phrase not in self._found:
            fitting = [n for n, s in self.settings.items() if cell.where.items() <= s.items()]
            preferred = [number for number in fitting if number in self.preferred]
            self._found[phrase] = (preferred or fitting) if self.lenient else preferred
        if not self._found[phrase]:
            raise InputError(_why_no_setting(cell.where, self.settings))
        return _with_the_cell(cell, self._found[phrase], self.manifest)

    def those_present(self, published: Published) -> list[Match]:
        """For a run that may have only some of the cells, or a cell in several variations."""
        matches = []
        for cell in published.cells:
            try:
                matches += [Match(number, cell) for number in self._settings_of(cell)]
            except InputError:
                continue
        return matches

    def every_row(self, published: Published) -> list[Match]:
        """Each row must match exactly one cell of the run, so that none is left unchecked."""
        known = {key for setting in self.settings.values() for key in setting}
        for key in published.keys:
            if key not in known and any(key in cell.where for cell in published.cells):
                hint = suggestion(key, [*known, *COLUMNS])
                raise InputError(f"{published.name}: the column {key!r} is not a config key{hint}")
        matches, errors = dict[tuple[int, str, str, str], Match](), []
        for cell in published.cells:
            try:
                numbers = self._settings_of(cell)
                if len(numbers) > 1:
                    raise InputError(_why_ambiguous(numbers, self.settings))
                place = numbers[0], cell.method, cell.measure, cell.statistic
                if place in matches:
                    raise InputError(f"it gives the same cell as row {matches[place].cell.row}")
                matches[place] = Match(numbers[0], cell)
            except InputError as error:
                errors.append((cell.row, str(error)))
        if errors:
            raise UnmatchedRows(_listed(errors, published))
        return list(matches.values())


def _listed(errors: list[tuple[int, str]], published: Published) -> str:
    """Each cause once, with the first row that has it."""
    first_rows = {cause: row for row, cause in reversed(errors)}
    causes = sorted((row, cause) for cause, row in first_rows.items())[:ERRORS_SHOWN]
    count = f"{len(errors)} of {len(published.cells)} rows of {published.name}"
    details = " ".join(f"Row {row}: {cause.rstrip('.')}." for row, cause in causes)
    return f"{count} cannot be matched to one cell of the run. {details}".replace("?.", "?")
