"""All that `fit` computes for a table."""

import warnings
from dataclasses import dataclass

import pandas as pd
from threadpoolctl import threadpool_limits

from thresreg.analysis.choices import Choices, ModelChoice
from thresreg.analysis.fitter import FittedModel, Fitter, count_folds
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut
from thresreg.analysis.influence import Influence, influential_rows
from thresreg.errors import InputError
from thresreg.progress import progress_bar
from thresreg.solver.result import MEANINGLESS


@dataclass(frozen=True)
class Analysis:
    results: list[FittedModel]  # of the methods that were asked for
    lasso: FittedModel | None  # for comparison, unless it is among those
    kept_alone: FittedModel | None  # the model of the unpenalised terms, if there are any
    baseline: HeldOut  # for the model without predictors
    selection: pd.DataFrame | None
    warnings: list[str]
    influence: Influence | None  # the rows that spoil the first model

    @property
    def scored(self) -> list[FittedModel]:
        return [*self.results, *filter(None, [self.lasso])]


def analyse(data: ModelFrame, choices: Choices) -> Analysis:
    free = data.count_predictors(set(range(len(data.terms))) - set(data.keep))
    if (size := choices.methods[0].size or 0) > free:
        raise InputError(f"--size is {size}, but there are only {free:,} predictors to choose from")
    methods, fits = choices.methods, 1 + count_folds(data, choices)
    needs_lasso = all(method.penalty != "lasso" for method in methods)
    total = len(methods) * (fits + choices.splits) + fits * (needs_lasso + bool(data.unpenalised))
    with (
        progress_bar("Fitting", total, delay=2) as bar,
        threadpool_limits(1),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", f".*{MEANINGLESS}")  # each result has its separations
        fitter = Fitter(data, choices, bar)
        results = [fitter.result(method) for method in methods]
        selection = pd.concat(map(fitter.selection, methods)) if choices.splits else None
        messages = sorted({str(warning.message) for warning in caught})
        lasso = fitter.result(ModelChoice("lasso")) if needs_lasso else None
        kept_alone = fitter.result(ModelChoice("hard", size=0)) if data.unpenalised else None
        influence = influential_rows(fitter, results[0])
    return Analysis(results, lasso, kept_alone, fitter.baseline(), selection, messages, influence)
