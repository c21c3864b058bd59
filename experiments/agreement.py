"""How well a long run agrees with the paper, and how often the check fails a faithful table.

Writes results/agreement/. Arguments are overrides, such as n_jobs=1.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from thresreg import load_results, run_study
from thresreg.arrays import Floats
from thresreg.evidence.agreement import bound, z_of_mean
from thresreg.evidence.published import PublishedCell
from thresreg.evidence.selection import frequencies
from thresreg.papers.zheng_fan_lv.diabetes import PREDICTORS
from thresreg.papers.zheng_fan_lv.selection import leading_predictors
from thresreg.render.table import Table, as_markdown

LONG_RUN = ["study=paper", "replicates=2000", "seed=909", "stale=recompute", *sys.argv[1:]]
RUN, OUT = Path("runs/agreement"), Path("results/agreement")
KEYS = ["design", "errors", "p", "signal.weak", "method"]
TABLES, THEIRS = 2000, 100


def agreement(second_start: str) -> list[str]:
    """Only SICA is computed anew when the option changes."""
    run_study([*LONG_RUN, f"method.sica.second_start={second_start}"], RUN)
    cells = pd.read_csv(RUN / "comparison.csv")
    worst = cells.loc[cells["z"].abs().idxmax()]
    where = f"Table {worst['table']}, p = {worst['p']}, weak signal = {worst['signal.weak']}"
    return [
        second_start,
        f"{cells['agrees'].sum()} of {len(cells)}",
        f"{(cells['z'].abs() > 2).sum()}",
        f"{abs(worst['z']):.2f}",
        f"{where}, {worst['method']}, {worst['measure']}",
    ]


def published_cells(rows: pd.DataFrame, cells: pd.DataFrame) -> Floats:
    """A row for each replicate, and a column for each published cell."""
    as_objects, blanks = dict.fromkeys(KEYS, object), dict.fromkeys(KEYS, "")
    rows, cells = (table.astype(as_objects).fillna(blanks) for table in (rows, cells))
    groups = dict(iter(rows.groupby(KEYS, sort=False)))
    places = cells[[*KEYS, "measure"]].itertuples(index=False)
    return np.column_stack([groups[tuple(key)][measure] for *key, measure in places])


def fails(ours: Floats, means: Floats, sds: Floats) -> bool:
    theirs = (
        PublishedCell(0, {}, "", "", "mean", mean, sd, THEIRS, "", 1e-4)
        for mean, sd in zip(means.round(4), sds.round(4), strict=True)
    )
    both = zip(ours.mean(axis=0), ours.std(axis=0, ddof=1), theirs, strict=True)
    return any(abs(z_of_mean(m, sd, len(ours), cell)) > bound(len(means)) for m, sd, cell in both)


def diabetes_coefficients(rows: pd.DataFrame, method: str) -> Floats:
    own = rows[(rows["design"] == "diabetes") & (rows["method"] == method)]
    coefs = np.zeros((len(own), len(PREDICTORS)))
    for i, row in enumerate(own.itertuples()):
        coefs[i, row.support] = row.coefficients
    return coefs


def false_alarms() -> list[list[str]]:
    """Whole replicates are resampled, for our run and for a table that stands for the paper's."""
    rows, cells = load_results(RUN, details=True), pd.read_csv(RUN / "comparison.csv")
    values, rng = published_cells(rows, cells), np.random.default_rng(0)
    real = cells["published_mean"].to_numpy(), cells["published_sd"].to_numpy()
    coefs = {method: diabetes_coefficients(rows, method) for method in ("hard", "sica")}
    leaders = pd.read_csv(RUN / "selection.csv")[["method", "predictor", "published_frequency"]]
    lines = []
    for replicates in (20, 100, 1000):
        counts = np.zeros(3)
        for _ in range(TABLES):
            ours, theirs = rng.integers(len(values), size=replicates), rng.choice(values, THEIRS)
            tables = [frequencies(name, PREDICTORS, own[ours]) for name, own in coefs.items()]
            selection = pd.concat(tables).merge(leaders).assign(setting=1)
            counts += [
                fails(values[ours], theirs.mean(axis=0), theirs.std(axis=0, ddof=1)),
                fails(values[ours], *real),
                any(f.amiss for f in leading_predictors({"selection": selection}.__getitem__)),
            ]
        lines.append([f"{replicates:,}", *(f"{count / TABLES:.2%}" for count in counts)])
    return lines


def main() -> None:
    OUT.mkdir(parents=True, exist_ok=True)
    off, on = agreement("false"), agreement("true")
    for name in ("comparison.csv", "figures/agreement.png", "figures/agreement.pdf"):
        shutil.copy(RUN / name, OUT)
    header = ["second_start", "Cells that agree", "|z| above 2", "Largest |z|", "In the cell"]
    long_run = Table("", f"The paper's study with {' '.join(LONG_RUN[1:3])}", header, [on, off])
    header = ["Our replicates", "A faithful table", "The paper's tables", "Table 5's check"]
    title = f"Share of {TABLES:,} runs, resampled from that one, that fail against"
    text = "\n".join(map(as_markdown, [long_run, Table("", title, header, false_alarms())]))
    (OUT / "README.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
