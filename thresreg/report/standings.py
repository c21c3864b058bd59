"""Where one method beats another, in sentences and along a sweep."""

import numpy as np
import pandas as pd

from thresreg.evidence.settings import value_text
from thresreg.render.table import Table
from thresreg.report.precision import contrasts
from thresreg.report.results import Results
from thresreg.report.sweeps import Sweep


def _sides(paired: pd.DataFrame) -> dict[str, set[int]]:
    """The settings in which the difference is significantly below 0, and above."""
    return {
        "lower": set(paired.loc[paired["upper"] < 0, "setting"]),
        "higher": set(paired.loc[paired["lower"] > 0, "setting"]),
    }


def _typical_value(sweep: Sweep, found: set[int], compared: set[int]) -> str | None:
    """The parameter's middle value in the settings found, if it sets them apart from the rest."""
    groups = [sweep.values[sorted(own)].dropna() for own in (found, compared - found)]
    if any(values.empty for values in groups):
        return None
    inside, outside = (np.quantile(values, 0.5, method="lower") for values in groups)
    return None if inside == outside else value_text(inside)


def _where(results: Results, found: set[int], compared: set[int], sweeps: list[Sweep]) -> str:
    if len(compared) == 1:
        return ""
    text = f" in {len(found)} of {len(compared)} settings"
    if sweeps and (value := _typical_value(sweeps[0], found, compared)):
        text += f" (typically at {results.labels.parameter(sweeps[0].parameter)} = {value})"
    return text


def standings(results: Results, sweeps: list[Sweep]) -> list[str]:
    """A sentence for each method, against the first."""
    labels, first = results.labels, results.run.measures[0]
    measure = (
        f"on average, {labels.measure(first)}"
        if first in results.medians
        else labels.measure(first)
    )
    lines = []
    for (method, versus), own in contrasts(results).groupby(["method", "versus"], sort=False):
        parts = [
            f"significantly {side}{_where(results, found, set(own['setting']), sweeps)}"
            for side, found in _sides(own).items()
            if found
        ]
        standing = " and ".join(parts) or "not significantly different"
        line = f"{labels.method(method)} against {labels.method(versus)}: {measure} is {standing}."
        if any(
            (setting, name) in results.limited
            for setting in own["setting"]
            for name in (method, versus)
        ):
            line += " A limit on tuning bears on this: see below."
        lines.append(line)
    return lines


def standing_tables(results: Results, sweep: Sweep, stem: str) -> list[Table]:
    """By the parameter's value, and then series by series."""
    labels = results.labels
    pairs = {
        f"{labels.method(method)} − {labels.method(versus)}": _sides(own)
        for (method, versus), own in contrasts(results).groupby(["method", "versus"], sort=False)
    }
    if not pairs:
        return []

    def count(sides: dict[str, set[int]], settings: pd.Index) -> str:
        return " / ".join(str(len(found.intersection(settings))) for found in sides.values())

    def signs(sides: dict[str, set[int]], settings: list[int]) -> str:
        return "".join(
            "−" if s in sides["lower"] else "+" if s in sides["higher"] else "·" for s in settings
        )

    by_value = [
        [value_text(value), *(count(sides, own.index) for sides in pairs.values())]
        for value, own in sweep.values.groupby(sweep.values)
    ]
    by_series = [
        [label, *(signs(sides, own) for sides in pairs.values())]
        for label, own in sweep.series.items()
    ]
    measure, parameter = labels.measure(results.run.measures[0]), labels.parameter(sweep.parameter)
    rule = "By the 95% interval of the paired difference."
    counts_title = f"Settings in which {measure} is lower / higher, by {parameter}"
    signs_title = f"{measure} as {parameter} rises: lower (−), higher (+) or undecided (·)"
    return [
        Table(f"{stem}_counts", counts_title, [parameter, *pairs], by_value, rule),
        Table(f"{stem}_signs", signs_title, ["Setting", *pairs], by_series, rule),
    ]
