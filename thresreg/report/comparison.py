"""Agreement with the published tables."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from thresreg.papers.zheng_fan_lv import paper
from thresreg.render.names import setting_labels
from thresreg.study.keys import Config, flattened
from thresreg.study.results import settings_of

LEVEL = 0.01  # the chance that a faithful run fails, over all cells together
LEADING, REQUIRED = 8, 7  # Table 5: so many of the published predictors must lead our list
DIABETES = ("diabetes", 64, 0.0)
STATED = {
    "n": 100,
    "names.design": "ar1",
    "design.rho": 0.5,
    "signal.strong": 0.6,
    "signal.repeats": 3,
    "errors.df": 10,
    "fixed_design": False,
    "design.validation": 42,
    "design.test": 0,
}


@dataclass(frozen=True)
class Verdict:
    lines: list[str]
    problems: list[str]  # one for each cell that disagrees


@cache
def _published_cells() -> pd.DataFrame:
    diabetes = paper.published("diabetes_prediction").rename(
        columns={"pe_mean": "mean", "pe_sd": "sd"}
    )
    diabetes[["errors", "p", "weak", "table", "measure"]] = [*DIABETES, 6, "pe"]
    cells = pd.concat([paper.published("simulation_tables"), diabetes], join="inner")
    return cells.rename(columns={"mean": "published_mean", "sd": "published_sd"})


def counterparts(manifest: Config, lenient: bool = False) -> pd.DataFrame:
    """The settings that stand for published ones, which the paper names by errors, p and weak.

    A setting must also have the paper's other stated values. But in the paper's study, or if
    `lenient`, one that lacks them is compared when no other has them, so that it can fail.
    """
    configs = {i: flattened(e["config"]) for i, e in enumerate(manifest["settings"], start=1)}
    in_paper = {i: config for i, config in configs.items() if config["names.study"] == "paper"}
    exact: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    loose: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for setting, config in (in_paper or configs).items():
        stated = STATED | {"sigma": paper.SIGMA.get(config.get("p", 0))}
        key = (config["names.errors"], config.get("p"), config.get("signal.weak"))
        if config["names.design"] == "diabetes":
            key, stated = DIABETES, stated | {"names.design": "diabetes"}
        same = all(config.get(name, value) == value for name, value in stated.items())
        (exact if same else loose)[key].append(setting)
    chosen = loose | exact if in_paper or lenient else exact
    known = set(_published_cells()[["errors", "p", "weak"]].itertuples(index=False, name=None))
    records = [(s, *key) for key, settings in chosen.items() if key in known for s in settings]
    return pd.DataFrame(records, columns=["setting", "errors", "p", "weak"])


def bound(cells: int) -> float:
    return float(-ndtri(LEVEL / 2 / max(cells, 1)))


def compare(summary: pd.DataFrame, matched: pd.DataFrame) -> pd.DataFrame:
    """Each published cell beside ours. Our draws are not the authors', so both means vary."""
    cells = _published_cells().merge(matched.astype({"p": int, "weak": float}))
    table = cells.merge(summary.astype({"setting": cells["setting"].dtype}))
    table = table[table["replicates"] + table["failed"] > 1]  # one replicate has no SD
    variance = (
        table["sd"] ** 2 / table["replicates"] + table["published_sd"] ** 2 / paper.REPLICATES
    )
    gap = table["mean"] - table["published_mean"]
    table["z"] = (gap / np.sqrt(variance)).mask((gap == 0) & (variance == 0), 0.0)
    table["agrees"] = (table["z"].abs() <= bound(len(table))) & (table["failed"] == 0)
    ours = ["mean", "sd", "replicates", "failed", "published_mean", "published_sd", "z", "agrees"]
    return table[["setting", "table", "method", "measure", *ours]]


def judge(manifest: Config, comparison: pd.DataFrame, selection: pd.DataFrame) -> Verdict:
    if comparison.empty:
        return Verdict([], [])
    labels = setting_labels(settings_of(manifest))
    problems = [
        f"Table {c.table}, {' '.join(labels[c.setting])}, {c.method}, {c.measure}: {c.mean:.4f} "
        f"against {c.published_mean:.4f} published, z = {c.z:.1f}"
        + (f", {c.failed} failed" if c.failed else "")
        for c in comparison[~comparison["agrees"]].itertuples()
    ]
    lines = [
        f"{comparison['agrees'].sum()} of {len(comparison)} published cells agree; the largest |z| "
        f"is {comparison['z'].abs().max():.2f} and the bound is {bound(len(comparison)):.2f}."
    ]
    if len(comparison) < (total := len(_published_cells())):
        lines[0] += f" The paper has {total} cells in all."
    if not selection.empty:
        leading = selection[
            selection["method"].isin(["hard", "sica"]) & (selection["rank"] <= LEADING)
        ]
        for (_, method), own in leading.groupby(["setting", "method"]):
            found = own.loc[own["frequency"] > 0, "published_frequency"].count()
            lines.append(f"Table 5, {method}: {found} of the published {LEADING} predictors lead.")
            if found < REQUIRED:
                problems.append(f"Table 5, {method}: only {found} lead, and {REQUIRED} must")
    if problems and comparison["replicates"].min() < paper.REPLICATES:
        lines.append(f"With fewer than {paper.REPLICATES} replicates, cells often fail by chance.")
    headline = "Disagrees with the paper." if problems else "Agrees with the paper."
    return Verdict([f"{headline} {lines[0]}", *filter(None, [" ".join(lines[1:])])], problems)
