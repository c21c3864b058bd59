"""Looking up the stored replicates of an experiment on the paper's claims."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from thresreg.arrays import Floats
from thresreg.evidence.settings import meets
from thresreg.report.figures.curves import ridges_of, stored_curves
from thresreg.report.results import Results
from thresreg.study.keys import Config, flattened
from thresreg.study.storage.results import Run


class NoEvidence(LookupError):
    """The run lacks a setting, method or measure, so what needs it is left out of the report."""


@dataclass
class Evidence:
    results: Results

    @property
    def run(self) -> Run:
        return self.results.run

    @cached_property
    def configs(self) -> dict[int, Config]:
        return {setting: flattened(self.run.config(setting)) for setting in self.run.settings.index}

    def settings(self, study: str, wanted: Config | None = None) -> list[int]:
        """A wanted value may be a list of alternatives."""
        wanted = {"study": study, **(wanted or {})}
        found = [number for number, own in self.results.labels.values.items() if meets(own, wanted)]
        if not found:
            raise NoEvidence
        return found

    def values(self, setting: int, method: str, measure: str) -> Floats:
        """By replicate, with NaN for a failed or missing one."""
        if measure not in self.run.measures:
            raise NoEvidence
        values = self.results.by_replicate(setting, method, measure)
        if values.isna().all():
            raise NoEvidence
        return values.reindex(range(self.configs[setting]["replicates"])).to_numpy()

    def curves(self, setting: int, method: str, kind: str) -> tuple[Floats, Floats]:
        """The ridge parameters, and each replicate's curve over them."""
        found = stored_curves(self.run, setting, kind)
        if method not in found:
            raise NoEvidence
        return ridges_of(self.run, setting), found[method][1]


def section(experiment: Callable[[Evidence], list[Any]]) -> Callable[[Results], list[Any]]:
    """The experiment as a section of a report, which is empty if the run lacks what it needs."""

    def made_from(results: Results) -> list[Any]:
        try:
            return experiment(Evidence(results))
        except NoEvidence:
            return []

    return made_from
