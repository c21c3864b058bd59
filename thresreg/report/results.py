"""What every part of a report is made from, whether the part is ours or a user's."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.evidence.agreement import compare
from thresreg.evidence.limits import held_back
from thresreg.evidence.matching import Match
from thresreg.evidence.summary import CELL, differences, replicates_needed, summarise
from thresreg.evidence.units import Unit, observed_unit, unit_in
from thresreg.report.declaration import CellChoice, Declaration
from thresreg.report.directions import direction_of
from thresreg.report.labels import Labels
from thresreg.simulation.formulas import SETTING_NAMES, parse_formula
from thresreg.study.keys import Config
from thresreg.study.storage.results import Run


@dataclass(frozen=True)
class Results:
    """Each table has a column `setting`, the number under which `settings` describes it."""

    run: Run
    declared: Declaration
    matches: Sequence[Match] = ()

    @property
    def settings(self) -> pd.DataFrame:
        return self.run.settings

    @property
    def rows(self) -> pd.DataFrame:
        return self.run.rows

    def config(self, setting: int) -> Config:
        return self.run.config(setting)

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return self.run.labelled(table)

    @cached_property
    def labels(self) -> Labels:
        return Labels.of(self.run.manifest, self.declared.labels)

    @cached_property
    def medians(self) -> set[str]:
        """The measures that tables and figures summarise by their median."""
        published = {m.cell.measure for m in self.matches if m.cell.statistic == "median"}
        return published | set(self.declared.medians)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.run, self.medians)

    @cached_property
    def differences(self) -> pd.DataFrame:
        return differences(self.run)

    @cached_property
    def replicates_needed(self) -> pd.DataFrame:
        return replicates_needed(self.summary, self.run.manifest["precision"])

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return compare(self.summary, self.matches, self.values, self.unit)

    @cached_property
    def limits(self) -> pd.DataFrame:
        return held_back(self.run)

    @cached_property
    def _limited(self) -> set[tuple[int, str, str]]:
        return set(self.limits[CELL].itertuples(index=False, name=None))

    def is_limited(self, setting: int, method: str, measure: str) -> bool:
        """Whether a limit on tuning changed this measure, or the method's risk."""
        return any((setting, method, name) in self._limited for name in ("", measure))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The numeric setting columns. A method's option that is a formula has its value."""
        table = self.settings.drop(columns="seed", errors="ignore")
        sizes = self.settings.reindex(columns=SETTING_NAMES).astype(float).to_dict("records")
        for key in table.select_dtypes(exclude="number").filter(regex=r"^method\."):
            with suppress(InputError):  # text that is no formula
                table[key] = [
                    np.nan if pd.isna(text) else float(parse_formula(text, key)(known))
                    for text, known in zip(table[key], sizes, strict=True)
                ]
        return table.select_dtypes("number")

    @cached_property
    def without_variance(self) -> list[int]:
        """The settings whose errors have no finite variance."""
        entries = enumerate(self.run.manifest["settings"], start=1)
        return [setting for setting, entry in entries if entry.get("infinite_variance")]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The summary with each cell's `statistic`, its `value` and its standard error `se`.

        `undefined` counts the replicates in which the fit succeeded and the measure has no value.
        """
        cells = self.summary
        fits = [len(self._positions[cell]) for cell in cells[CELL[:2]].itertuples(index=False)]
        undefined = fits - cells["replicates"] - cells["failed"]
        cells = cells.assign(undefined=undefined.where(cells["replicates"] > 0, 0))
        cells = cells.assign(statistic="mean", value=cells["mean"], se=cells["mcse"])
        by_median = cells["measure"].isin(self.medians)
        if by_median.any():
            cells.loc[by_median, "statistic"] = "median"
            cells.loc[by_median, "value"] = cells["median"]
            cells.loc[by_median, "se"] = cells["median_se"]
        return cells

    @cached_property
    def _positions(self) -> dict[tuple[int, str], Sequence[int]]:
        return dict(self.rows.groupby(CELL[:2]).indices)

    def by_replicate(self, setting: int, method: str, measure: str) -> pd.Series:
        """Indexed by the replicate's number; NaN where it has no value."""
        positions = self._positions.get((setting, method), [])
        return self.rows[measure].iloc[positions].set_axis(self.rows["replicate"].iloc[positions])

    def values(self, setting: int, method: str, measure: str) -> Floats:
        """Of the replicates that have one."""
        return self.by_replicate(setting, method, measure).dropna().to_numpy()

    def unit(self, setting: int, measure: str) -> Unit | None:
        """None for a user's measure that is 0 throughout the run."""
        return unit_in(self.run.manifest, setting, measure) or self._observed_units.get(measure)

    @cached_property
    def _observed_units(self) -> dict[str, Unit | None]:
        return {name: observed_unit(self.rows[name].to_numpy(float)) for name in self.run.measures}

    def columns_of(self, measure: str) -> list[str]:
        """Its own, or NAME.PART for each number of a measure that gives several."""
        return [name for name in self.run.measures if measure in (name, name.partition(".")[0])]

    def better(self, measure: str) -> str:
        """Which of "lower" and "higher" is better; empty if neither is, or that is not known."""
        return self.declared.better.get(measure) or direction_of(
            self.labels.measures.get(measure, {})
        )

    def range_of(self, measure: str) -> tuple[float, float]:
        """That a band must keep to: from 0 if no value is negative, and to 1 or 100 for a share."""
        values = self.rows[measure]
        if not values.min() >= 0:
            return -np.inf, np.inf
        unit = self.unit(int(self.rows.loc[values.idxmax(), "setting"]), measure)
        is_own = not self.labels.made_from(measure)  # then its values are all that is known
        if not (is_own or (unit and unit.is_count)):
            return 0.0, np.inf
        wholes = [1.0, 100.0] if is_own or (unit and unit.size != 1) else [1.0]
        return 0.0, next((whole for whole in wholes if values.max() <= whole), np.inf)

    def selected(self, cells: pd.DataFrame, choice: CellChoice) -> pd.DataFrame:
        """The cells that a table or figure asks for, in its order."""
        cells = cells[cells["setting"].isin(choice.settings(self.labels.values))]
        measures = choice.measures and [c for m in choice.measures for c in self.columns_of(m)]
        for column, wanted in {"method": choice.methods, "measure": measures}.items():
            if wanted is not None:
                places = cells[column].map({name: i for i, name in enumerate(wanted)}).dropna()
                cells = cells.loc[places.sort_values(kind="stable").index]
        return cells.sort_values("setting", kind="stable")
