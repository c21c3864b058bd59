"""How often each predictor is selected over repeated splits: the paper's Table 5."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from thresreg.evidence.selection import frequencies
from thresreg.evidence.summary import split_refits
from thresreg.papers.zheng_fan_lv.paper import published
from thresreg.study.results import Run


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
