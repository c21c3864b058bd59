"""How often each predictor is selected over repeated splits: the paper's Table 5."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.evidence.summary import split_refits
from thresreg.papers.zheng_fan_lv.paper import published
from thresreg.render.names import method_label
from thresreg.render.table import Cell, Table, number
from thresreg.study.results import Run

NOTE = (
    "Each method lists its m most often selected predictors, m being its median model size. In "
    "parentheses: the coefficient's mean over all splits divided by its SD; bold above 2."
)


def frequencies(method: str, predictors: Sequence[str], coefs: Floats) -> pd.DataFrame:
    """From one row of coefficients per split. Ties in frequency go to the larger |t|."""
    table = pd.DataFrame({"method": method, "predictor": predictors})
    spread = pd.DataFrame(coefs).std()
    table["frequency"] = np.mean(coefs != 0, axis=0)
    table["t"] = coefs.mean(axis=0) / spread.where(spread > 0)
    order = np.lexsort((-table["t"].abs().round(6).fillna(0), -table["frequency"]))
    table["rank"] = np.argsort(order) + 1
    return table.assign(median_size=np.median(np.count_nonzero(coefs, axis=1)))


def run_frequencies(run: Run, settings: Sequence[int]) -> pd.DataFrame:
    """For diabetes settings, with the published values beside ours."""
    tables = []
    for setting in settings:
        predictors = run.manifest["settings"][setting - 1]["predictors"]
        rows = run.rows[(run.rows["setting"] == setting) & run.rows["size"].notna()]
        for method, own in split_refits(rows)[0].groupby("method", sort=False):
            coefs = np.zeros((len(own), len(predictors)))
            for i, row in enumerate(own.itertuples()):
                coefs[i, row.support] = row.coefficients
            tables.append(frequencies(method, predictors, coefs).assign(setting=setting))
    if not tables:
        return pd.DataFrame()
    names = {"selection_probability": "published_frequency", "t_statistic": "published_t"}
    return pd.concat(tables).merge(
        published("diabetes_selection").rename(columns=names), how="left"
    )


def selection_table(name: str, title: str, table: pd.DataFrame) -> Table:
    """Published values, where `table` has them, get columns of their own."""
    methods = list(table["method"].unique())
    cells: dict[str, dict[str, Cell]] = {predictor: {} for predictor in table["predictor"]}
    for row in table.to_dict("records"):
        own, label = cells[row["predictor"]], method_label(row["method"])
        if row["rank"] <= np.ceil(row["median_size"]):
            own[label] = _cell(row["frequency"], row["t"])
        if pd.notna(row.get("published_frequency")):
            own[f"{label}, published"] = _cell(row["published_frequency"], row["published_t"])
    header = [method_label(method) for method in methods]
    header += [
        f"{h}, published" for h in header if any(f"{h}, published" in c for c in cells.values())
    ]
    rows: list[list[Cell | str]] = [
        [predictor, *(own.get(column, "–") for column in header)]
        for predictor, own in cells.items()
        if own
    ]
    return Table(name, title, ["Predictor", *header], rows, NOTE)


def _cell(frequency: float, t: float) -> Cell:
    return Cell(f"{frequency:.2f} ({number(t, 2)})", bold=abs(t) >= 2)
