"""Where one method beats another, in sentences and along a sweep."""

import numpy as np
import pandas as pd

from thresreg.evidence.settings import value_text
from thresreg.phrases import joined
from thresreg.render.table import Table
from thresreg.report.results import Results
from thresreg.report.sweeps import Sweep
from thresreg.report.tables.precision import contrasts

NO_DIFFERENCE = "not significantly different"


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
        text += f" (typically at {sweeps[0].label} = {value})"
    return text


def _first_measure(results: Results) -> str:
    return results.labels.mean(results.run.measures[0])


def _pairs(results: Results) -> list[tuple[tuple[str, str], pd.DataFrame]]:
    """Each method and the one it is compared with, and their differences by setting."""
    return list(contrasts(results).groupby(["method", "versus"], sort=False))


def standings(results: Results, sweeps: list[Sweep]) -> list[str]:
    """A sentence for each method, against the first."""
    labels, lines = results.labels, []
    for (method, versus), own in _pairs(results):
        parts = [
            f"significantly {side}{_where(results, found, set(own['setting']), sweeps)}"
            for side, found in _sides(own).items()
            if found
        ]
        standing = " and ".join(parts) or NO_DIFFERENCE
        pair = f"{labels.method(method)} against {labels.method(versus)}"
        lines.append(f"{pair}: {_first_measure(results)} is {standing}.")
    return lines


def _outcome(paired: pd.DataFrame) -> str:
    """Such as "significantly lower in 11 of 12 settings"."""
    counts = {side: len(found) for side, found in _sides(paired).items() if found}
    if not counts:
        return NO_DIFFERENCE
    if len(paired) == 1:
        return f"significantly {next(iter(counts))}"
    sides = " and ".join(f"{side} in {count}" for side, count in counts.items())
    return f"significantly {sides} of {len(paired)} settings"


def overall_standing(results: Results, sweeps: list[Sweep]) -> str:
    """The verdict of a study that has no published values: all methods against the first."""
    labels, pairs = results.labels, _pairs(results)
    if not pairs:
        return ""
    if all((own["pairs"] < 2).all() for _, own in pairs):
        return "One replicate cannot tell the methods apart."
    grouped: dict[str, dict[str, list[str]]] = {}
    for (method, versus), own in pairs:
        grouped.setdefault(versus, {}).setdefault(_outcome(own), []).append(labels.method(method))
    sentences = [
        f"Against {labels.method(versus)}, {_first_measure(results)} is "
        + "; ".join(f"{outcome} for {joined(names)}" for outcome, names in outcomes.items())
        + "."
        for versus, outcomes in grouped.items()
    ]
    if len(pairs) == 1:
        sentences = standings(results, sweeps)
    first = results.run.measures[0]
    if better := results.better(first):
        sentences.append(f"{better.capitalize()} is better.")
    if results.limits["measure"].isin(["", first]).any():
        sentences.append("A limit on tuning affects this: see below.")
    if results.without_variance and labels.needs_variance(first):
        sentences.append("Do not rely on this where the errors have no variance.")
    return " ".join(sentences)


def standing_tables(results: Results, sweep: Sweep, stem: str) -> list[Table]:
    """By the parameter's value, and then series by series."""
    labels = results.labels
    pairs = {
        f"{labels.method(method)} − {labels.method(versus)}": _sides(own)
        for (method, versus), own in _pairs(results)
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
    measure, parameter = labels.measure(results.run.measures[0]), sweep.label
    rule = "By the 95% interval of the paired difference."
    counts_title = f"Settings in which {measure} is lower / higher, by {parameter}"
    signs_title = f"{measure} as {parameter} rises: lower (−), higher (+) or undecided (·)"
    return [
        Table(f"{stem}_counts", counts_title, [parameter, *pairs], by_value, rule),
        Table(f"{stem}_signs", signs_title, ["Setting", *pairs], by_series, rule),
    ]
