"""How often each predictor is selected over repeated splits of one data set."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from thresreg.arrays import Floats


def frequencies(method: str, predictors: Sequence[str], coefs: Floats) -> pd.DataFrame:
    """From one row of coefficients per split. Ties in frequency go to the larger |t|."""
    table = pd.DataFrame({"method": method, "predictor": predictors})
    spread = pd.DataFrame(coefs).std()
    table["frequency"] = np.mean(coefs != 0, axis=0)
    table["t"] = coefs.mean(axis=0) / spread.where(spread > 0)
    order = np.lexsort((-table["t"].abs().round(6).fillna(0), -table["frequency"]))
    table["rank"] = np.argsort(order) + 1
    return table.assign(median_size=np.median(np.count_nonzero(coefs, axis=1)))
