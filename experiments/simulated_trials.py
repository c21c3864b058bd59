"""`thresreg fit` on made-up trials that hold no fault: its false alarms, and its intervals.

A trial has ten measurements, of which three matter, and six sites of unequal sizes, which are kept.
Events are rare, so that a small site often has only one or two.

    python experiments/simulated_trials.py [--trials 200]
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from thresreg.analysis.accuracy import concordance_interval
from thresreg.analysis.choices import Choices, ModelChoice
from thresreg.analysis.fitter import Fitter
from thresreg.analysis.frame.loading import load_model_frame
from thresreg.analysis.frame.roles import Roles
from thresreg.analysis.influence import influential_rows
from thresreg.arrays import Floats
from thresreg.reading.record import ReadOptions
from thresreg.solver.data.concordance import concordance_of
from thresreg.solver.families.binomial import probability

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
SITES = dict(zip("ABCDEF", [0.35, 0.25, 0.2, 0.1, 0.06, 0.04], strict=True))
SIZES = (100, 200, 1000)
NEW_ROWS = 20_000


def trial(family: str, rows: int, rng: np.random.Generator) -> pd.DataFrame:
    table = pd.DataFrame(rng.normal(size=(rows, 10))).add_prefix("x")
    linear = table.iloc[:, :3].to_numpy() @ [0.7, -0.5, 0.3]
    table["site"] = rng.choice(list(SITES), rows, p=list(SITES.values()))
    if family == "cox":
        times, ends = rng.exponential(np.exp(2 - linear)), rng.uniform(0, 2, rows)
        return table.assign(y=np.minimum(times, ends), event=(times < ends).astype(int))
    if family == "binomial":
        return table.assign(y=rng.binomial(1, probability(linear - 2)))
    return table.assign(
        y=rng.poisson(np.exp(linear - 2)) if family == "poisson" else rng.normal(linear)
    )


def concordance_on_new_rows(
    family: str, terms: list[str], coef: Floats, rng: np.random.Generator
) -> float:
    new = trial(family, NEW_ROWS, rng)
    X = pd.get_dummies(new, prefix_sep="=")[terms].to_numpy(float)
    y = new[["y", "event"]].to_numpy() if family == "cox" else np.c_[np.zeros(NEW_ROWS), new["y"]]
    return concordance_of(y, X @ coef)


def examine(family: str, rows: int, seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    roles = Roles("y", keep=["site"], family=family, event="event" if family == "cox" else None)
    with tempfile.TemporaryDirectory() as folder:
        trial(family, rows, rng).to_csv(path := Path(folder, "trial.csv"), index=False)
        data = load_model_frame(path, roles, ReadOptions())
    method = ModelChoice("hard").with_default_shrinkage(data.target.family)
    fitter = Fitter(data, Choices([method], n_jobs=1), tqdm(disable=True))
    result = fitter.result(method)
    found = {
        "family": family,
        "rows": rows,
        "rows named": influential_rows(fitter, result) is not None,
        "site separates": any([result.separation, *result.fold_separations]),
    }
    if family in ("binomial", "cox"):
        interval = concordance_interval(result.held_out)
        found["no interval"] = interval is None
        if interval:
            low, high = map(float, interval.split(" to "))
            truth = concordance_on_new_rows(family, data.terms, result.model.coef_, rng)
            found |= {"interval too low": high < truth, "too high": low > truth}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=200)
    seeds = range(parser.parse_args().trials)
    jobs = (delayed(examine)(f, rows, seed) for f in FAMILIES for rows in SIZES for seed in seeds)
    found = pd.DataFrame(Parallel(-1)(jobs)).set_index(["family", "rows"]).astype(float)
    print(found.groupby(["family", "rows"], sort=False).mean().to_string())


if __name__ == "__main__":
    main()
