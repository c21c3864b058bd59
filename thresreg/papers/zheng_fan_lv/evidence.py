"""Looking up the stored replicates of an experiment on the paper's claims."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from thresreg.arrays import Floats
from thresreg.report.curves import ridges_of, stored_curves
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

    @cached_property
    def _groups(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.run.rows.groupby(["setting", "method"])))

    def settings(self, study: str, wanted: Config | None = None) -> list[int]:
        """A wanted value may be a list of alternatives."""
        choices = {k: v if isinstance(v, list) else [v] for k, v in (wanted or {}).items()}
        found = [
            setting
            for setting, config in self.configs.items()
            if config["names.study"] == study
            and all(config.get(k) in v for k, v in choices.items())
        ]
        if not found:
            raise NoEvidence
        return found

    def values(self, setting: int, method: str, measure: str) -> Floats:
        """By replicate, with NaN for a failed or missing one."""
        rows = self._groups.get((setting, method))
        if rows is None or measure not in rows or rows[measure].isna().all():
            raise NoEvidence
        count = self.configs[setting]["replicates"]
        return rows.set_index("replicate")[measure].reindex(range(count)).to_numpy()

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
