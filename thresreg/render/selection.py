"""The table of selection frequencies."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from thresreg.render.digits import rounded
from thresreg.render.names import method_label
from thresreg.render.table import Cell, Table

NOTE = "Each method lists its m most often selected predictors, m being its median model size."
RATIOS = " In parentheses: the coefficient's mean over all splits divided by its SD; bold above 2."


def selection_table(
    name: str, title: str, table: pd.DataFrame, label_of: Callable[[str], str] = method_label
) -> Table:
    """Where `table` has them, it shows the ratios `t`, and columns of published values."""
    methods = list(table["method"].unique())
    cells: dict[str, dict[str, Cell]] = {predictor: {} for predictor in table["predictor"]}
    for row in table.to_dict("records"):
        own, label = cells[row["predictor"]], label_of(row["method"])
        if row["rank"] <= np.ceil(row["median_size"]):
            own[label] = _cell(row["frequency"], row.get("t"))
        if pd.notna(row.get("published_frequency")):
            own[f"{label}, published"] = _cell(row["published_frequency"], row["published_t"])
    header = [label_of(method) for method in methods]
    header += [
        f"{h}, published" for h in header if any(f"{h}, published" in c for c in cells.values())
    ]
    rows: list[list[Cell | str]] = [
        [predictor, *(own.get(column, "–") for column in header)]
        for predictor, own in cells.items()
        if own
    ]
    return Table(name, title, ["Predictor", *header], rows, NOTE + RATIOS if "t" in table else NOTE)


def _cell(frequency: float, t: float | None) -> Cell:
    if t is None:
        return Cell(f"{frequency:.2f}")
    return Cell(f"{frequency:.2f} ({rounded(t, 2)})", bold=abs(t) >= 2)
