"""How fast are large wide data, beside the peers? Usage: genotypes.py [tuned] [paths].

The shapes are those of a genetic association study, and a square one shows how costs grow.
"""

from typing import Any

import numpy as np
from harness import paper_data, run_sections, spread_signals
from scipy.stats import norm
from shapes import Shape, contest, final_size, violation


class Genotypes(Shape):
    def data(self, seed: int) -> tuple[Any, Any, Any]:
        """Counts of 0, 1 or 2: each of two copies is 1 where a latent normal variable is low.

        Neighbouring latent variables correlate at 0.9, and frequencies run from 5% to 50%.
        """
        limits = norm.ppf(np.random.default_rng([seed, self.p]).uniform(0.05, 0.5, self.p))
        X = np.zeros((self.n, self.p), order="F")
        for copy in (1, 2):
            X += paper_data([seed, self.p, copy], self.n, self.p, 0, rho=0.9)[0] < limits
        return X, *spread_signals(seed, X, self.signals)


SHAPES = Genotypes(2000, 2000, 30), Genotypes(2000, 20_000, 30), Genotypes(1500, 24_000, 25)


def tuned() -> None:
    ours = [f"thresreg tuned {name}" for name in ("shrunken", "hard", "lasso")]
    peers = ["abess CV", "abess, defaults", "glmnet CV"]
    for shape in SHAPES:
        contest("Tuned, genotypes", shape, [*ours, *peers], final_size)


def paths() -> None:
    for shape in SHAPES:
        contest("Lasso path, genotypes", shape, ["thresreg lasso", "glmnet"], violation)


if __name__ == "__main__":
    run_sections(tuned, paths)
