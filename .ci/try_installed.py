"""Fits, predicts and runs a small study with whichever thresreg is installed."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import thresreg


def run(command: str) -> None:
    subprocess.run([sys.executable, "-m", "thresreg", *command.split()], check=True)


rng = np.random.default_rng(0)
X = rng.standard_normal((80, 30))
y = 3 * X[:, 0] - 2 * X[:, 5] + 0.1 * rng.standard_normal(80)

for given in (X, sparse.csr_array(X)):
    assert list(thresreg.ThresholdedRegression(alpha=0.5).fit(given, y).support_) == [0, 5]
assert list(thresreg.ThresholdedClassifier(size=2).fit(X, y > 0).support_) == [0, 5]

pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv("table.csv", index=False)
run("fit table.csv --target y --shrinkage cv --out model")
run("predict model table.csv --out predictions.csv")
assert np.abs(pd.read_csv("predictions.csv")["prediction"] - y).max() < 1

run("reproduce replicates=3 n_jobs=1 out=small")
run("report small")
for name in ("tables/table6.tex", "figures/figure3.pdf", "report.html"):
    assert Path("small", name).stat().st_size
