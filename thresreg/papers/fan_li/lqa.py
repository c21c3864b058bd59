"""Penalised least squares by local quadratic approximation: ridge steps from least squares."""

from typing import Literal

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data
from thresreg.simulation.fit import Linear
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.penalised import effective_parameters
from thresreg.simulation.options import Count, Positive, checked
from thresreg.solver.penalties import make_penalty
from thresreg.solver.problem import Models


@checked
class LocalQuadratic:
    """Each step solves (XᵀX/n + D)β = Xᵀy/n, with D = diag(p'(|β|) / |β|) at the last β.

    A step never gives an exact zero, so a coefficient that falls below `cutoff` is dropped for
    good. The paper gives no value for that, nor for when to stop.
    """

    penalty: Literal["lasso", "hard", "scad"]
    a: Positive | None = None
    cutoff: Positive = 1e-3
    tolerance: Positive = 1e-5
    max_steps: Count = 500

    def __call__(self, data: Data) -> Linear:
        if not data.distribution.is_least_squares:
            raise ValueError("this algorithm is written for least squares only")
        X, y, _ = _standardised(data)
        top = np.abs(X.T @ y).max() / len(y)
        alphas = top * np.geomspace(1, data.grid.min_ratio, data.grid.points)
        models, penalty = self.models(data, alphas), make_penalty(self.penalty, self.a)
        candidates = CandidateFits(
            data,
            models,
            on_fold=lambda fold: self.models(fold, alphas),
            hat_traces=lambda: effective_parameters(data, models, alphas, penalty),
            alphas=alphas,
        )
        return choose(candidates)

    def _slopes(self, sizes: Floats, alphas: Floats) -> Floats:
        if self.penalty == "hard":
            return np.maximum(alphas - sizes, 0)
        if self.penalty == "scad":
            a = make_penalty("scad", self.a).a
            return np.clip((a * alphas - sizes) / (a - 1), 0, alphas)
        return np.broadcast_to(alphas, sizes.shape)

    def _step(self, gram: Floats, products: Floats, betas: Floats, alphas: Floats) -> Floats:
        """For each row of `betas`. A dropped coefficient gets the equation β = 0."""
        sizes = np.abs(betas)
        kept = sizes > 0
        diagonal = np.where(kept, self._slopes(sizes, alphas[:, None]) / (sizes + ~kept), 1)
        systems = gram * kept[:, :, None] * kept[:, None] + diagonal[:, None] * np.eye(len(gram))
        stepped = np.linalg.solve(systems, (products * kept)[:, :, None])[:, :, 0]
        return np.where(np.abs(stepped) < self.cutoff, 0, stepped)

    def models(self, data: Data, alphas: Floats) -> Models:
        X, y, scales = _standardised(data)
        n, p = X.shape
        if p >= n:
            raise ValueError("the algorithm starts from least squares, so it needs p below n")
        gram, products = X.T @ X / n, X.T @ y / n
        betas = np.tile(np.linalg.solve(gram, products), (len(alphas), 1))
        moving = np.arange(len(alphas))
        for _ in range(self.max_steps):
            stepped = self._step(gram, products, betas[moving], alphas[moving])
            changes = np.abs(stepped - betas[moving]).max(axis=1)
            betas[moving] = stepped
            moving = moving[changes > self.tolerance]
            if not len(moving):
                break
        coefs = betas / scales
        offsets = data.y.mean() - coefs @ data.X.mean(axis=0)
        return Models(np.arange(p), coefs.T, offsets if data.fit_intercept else 0 * alphas)


def _standardised(data: Data) -> tuple[Floats, Floats, Floats]:
    """X with columns of norm √n, y, and the columns' scales."""
    X, y = data.X, data.y
    if data.fit_intercept:
        X, y = X - X.mean(axis=0), y - y.mean()
    scales = np.sqrt(np.mean(X**2, axis=0))
    return X / scales, y, scales
