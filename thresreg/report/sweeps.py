"""The numeric parameters that a run sweeps, and the settings that differ in nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from thresreg.evidence.settings import value_text
from thresreg.report.results import Results


@dataclass(frozen=True)
class Sweep:
    parameter: str
    label: str
    values: pd.Series  # by setting
    series: dict[str, list[int]]  # settings that differ only in the parameter, by their label


def _copies(results: Results, parameter: str) -> list[str]:
    """The same option of other methods, where it is swept in step with this one."""
    option, settings = parameter.rpartition(".")[2], results.settings
    return [
        name
        for name in settings
        if parameter.startswith("method.") and name.startswith("method.") and name != parameter
        if name.endswith(f".{option}") and settings[name].equals(settings[parameter])
    ]


def sweep_of(results: Results, parameter: str, settings: Sequence[int]) -> Sweep:
    values, copies = results.parameters[parameter], _copies(results, parameter)
    swept = [parameter, *copies, "setting.name"]
    texts = results.settings.loc[list(settings)].map(value_text)
    texts = texts[values[texts.index].notna()].drop(columns=swept, errors="ignore")
    groups = [list(own.index) for _, own in texts.groupby(list(texts), sort=False) if len(own) > 1]
    labels = results.labels.settings([group[0] for group in groups], swept)
    series = {labels[group[0]]: sorted(group, key=values.__getitem__) for group in groups}
    is_shared = copies and parameter not in results.labels.custom
    label = parameter.rpartition(".")[2] if is_shared else results.labels.parameter(parameter)
    return Sweep(parameter, label, values, series)


def find_sweeps(results: Results) -> list[Sweep]:
    """The numeric parameters that take the most values while everything else is fixed."""
    swept: list[str] = []
    for name in results.parameters:
        if results.parameters[name].nunique() > 1 and set(swept).isdisjoint(_copies(results, name)):
            swept.append(name)
    sweeps = [sweep_of(results, name, results.settings.index) for name in swept]
    lengths = [max(map(len, sweep.series.values()), default=0) for sweep in sweeps]
    longest = max([2, *lengths])
    return [sweep for sweep, length in zip(sweeps, lengths, strict=True) if length == longest]
