"""How often a faithful table of SDs or quantiles fails its check, and how often a wrong one does.

Each population has a column for each of a table's cells. Whole rows are resampled, for our run and
for 100 replicates that stand for the paper's. docs/internals/agreement.md has the result.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from thresreg import load_results, run_study
from thresreg.arrays import Floats
from thresreg.evidence.agreement import bound, z_of_mean, z_of_quantile, z_of_sd
from thresreg.evidence.one_sided import one_sided
from thresreg.evidence.published import PublishedCell
from thresreg.render.table import Table, as_markdown

OURS, THEIRS, TABLES, SHAPE = (20, 100, 1000), 100, 400, (50_000, 12)
MEASURES = ["pe", "l2", "linf", "fp"]
STUDY = f"replicates=3000 methods=[lasso,hard,oracle] measures=[{','.join(MEASURES)}] seed=7"
STUDY += " ridge.tuning=none report.standard=[] stale=recompute n_jobs=1"
SETTINGS = {
    "A study with n = 60, p = 12": "n=60 p=12 sigma=2 signal=given signal.beta=[3,1.5,0,0,2]",
    "A study in which Hard seldom fails": "n=45 p=60 sigma=0.3",
}
rng = np.random.default_rng(8)


def populations() -> Iterator[tuple[str, Floats]]:
    yield "Normal", rng.normal(5, size=SHAPE)
    yield "Exponential", rng.exponential(size=SHAPE)
    yield "Lognormal", rng.lognormal(size=SHAPE)
    yield "Poisson, mean 2", 1.0 * rng.poisson(2, SHAPE)
    yield "0 or 1, mean 0.02", 1.0 * (rng.random(SHAPE) < 0.02)
    yield "Normal, 1% moved by 10 SDs", rng.normal(5, size=SHAPE) + 10 * (rng.random(SHAPE) < 0.01)
    for number, (name, setting) in enumerate(SETTINGS.items(), start=1):
        rows = load_results(run_study(f"{STUDY} {setting}", f"runs/false_alarms/{number}"))
        yield name, rows.pivot(index="replicate", columns="method", values=MEASURES).to_numpy()


def published(value: float, sd: float = np.nan) -> PublishedCell:
    return PublishedCell(0, {}, "", "", "", round(value, 4), sd, THEIRS, "", 1e-4)


def largest_z(ours: Floats, theirs: Floats, level: float | None) -> float:
    """Of the SDs, or of the quantiles at `level`."""
    if level is None:
        cells = map(published, theirs.std(axis=0, ddof=1))
        return max(abs(z_of_sd(own, cell)) for own, cell in zip(ours.T, cells, strict=True))
    cells = map(published, np.quantile(theirs, level, axis=0))
    return max(abs(z_of_quantile(own, c, level)) for own, c in zip(ours.T, cells, strict=True))


def is_one_sided(ours: Floats, theirs: Floats) -> bool:
    """For the means of all the cells as one group."""
    cells = pd.DataFrame({"ours": ours.mean(axis=0), "published": theirs.mean(axis=0)})
    sides = zip(ours.T, map(published, cells["published"], theirs.std(axis=0, ddof=1)), strict=True)
    z = [z_of_mean(own.mean(), own.std(ddof=1), len(ours), cell) for own, cell in sides]
    cells = cells.assign(z=z, row=cells.index, method=cells.index, setting=1, measure="")
    cells = cells.assign(statistic="mean", last_digit=1e-4, replicates=len(ours))
    return one_sided(cells, 1, lambda _, column, __: pd.Series(ours[:, column])) is not None


def shares(population: Floats, check: float | str | None, factor: float = 1.0) -> str:
    """The percentage of tables that fail at each of our sizes. Theirs are `factor` times ours."""
    tables, percentages = TABLES if factor == 1 else TABLES // 8, []
    for replicates in OURS:
        failures = 0
        for _ in range(tables):
            ours, theirs = (
                rng.choice(population, replicates),
                factor * rng.choice(population, THEIRS),
            )
            if isinstance(check, str):
                failures += is_one_sided(ours, theirs)
            else:
                failures += largest_z(ours, theirs, check) > bound(population.shape[1])
        percentages.append(f"{100 * failures / tables:.{1 if factor == 1 else 0}f}")
    return ", ".join(percentages)


def main() -> None:
    columns = {
        "SDs": (None, 1),
        "90% quantiles": (0.9, 1),
        "25% quantiles": (0.25, 1),
        "One-sided remark": ("means", 1),
        "SDs halved": (None, 0.5),
        "SDs doubled": (None, 2),
        "90% quantiles doubled": (0.9, 2),
    }
    rows = [
        [name, *(shares(population, *column) for column in columns.values())]
        for name, population in populations()
    ]
    title = f"Percentage of tables that fail, with {', '.join(map(str, OURS))} replicates of ours"
    print(as_markdown(Table("", title, ["Cells", *columns], rows)))


if __name__ == "__main__":
    main()
