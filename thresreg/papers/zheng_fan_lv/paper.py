"""The values published by Zheng, Fan and Lv (arXiv:1605.03306). They are only compared with."""

from importlib.resources import files

import pandas as pd

REPLICATES = 100
SIGMA = {1000: 0.4, 5000: 0.3}  # by p


def published(name: str) -> pd.DataFrame:
    """One of simulation_tables, diabetes_prediction and diabetes_selection."""
    with (files("thresreg.papers.zheng_fan_lv") / "published" / f"{name}.csv").open() as file:
        return pd.read_csv(file)
