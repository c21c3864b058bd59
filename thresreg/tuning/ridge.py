"""Choosing the parameter of the ridge refit."""

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.solver.ridge import LikelihoodRefit, Refit
from thresreg.theory.risk import plugin_for
from thresreg.tuning import rules
from thresreg.tuning.scores import Scores


def best_ridge(ridges: Floats, scores: Scores) -> float:
    """Of equal scores, the least ridge wins."""
    return float(ridges[rules.lowest(scores)])


def plugin_ridge(refit: Refit | LikelihoodRefit) -> float:
    """The estimate of Theorem 2's optimum."""
    if not isinstance(refit, Refit):
        raise InputError('ridge="plugin" is for least squares; give a number, or tune it')
    return plugin_for(refit)
