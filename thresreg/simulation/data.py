"""The `data` that a method and its measures are given, whether they are ours or a user's."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.population.draws import frozen, stream
from thresreg.simulation.sample import Sample, Simulated
from thresreg.simulation.seeding import seed_globals
from thresreg.simulation.setting import Method
from thresreg.solver.data.dataset import make_dataset, make_problem
from thresreg.solver.data.from_rows import for_another_response
from thresreg.solver.problem import LeastSquaresProblem, Models, Problem

T = TypeVar("T")


class Data:
    """One method's view of a replicate. docs/studies.md lists the attributes that are public."""

    def __init__(self, sample: Sample, method: Method) -> None:
        setting = sample.setting
        self.X, self.y, self.X_val, self.y_val = sample.X, sample.y, sample.X_val, sample.y_val
        self.fit_intercept, self.grid = setting.fit_intercept, setting.grid
        self.family, self.distribution = setting.family.name, setting.family
        self.tuning, self.folds = method.tuning or setting.tuning, setting.folds
        self.criterion_options = method.criterion_options
        self.formula_values = {"n": setting.n, "p": setting.given_p, "sigma": sample.sigma}
        self.column_groups, self.is_grouped = setting.column_groups, method.is_grouped
        self.negligible_error = sample.negligible_error
        self._sample, self._shared = sample, sample.shared
        # By the key of each limit that tuning met: what gives the method's result with more room.
        self.trials: dict[str, Callable[[], Any]] = {}
        self._screened: Ints | None = None
        self.problems_of_X = sample.problems_of_X
        self._unsplit: Self | None = None  # of a fold: the view of all the training rows
        self.first_fits: dict[Any, Fit] = {}  # on these rows: see methods/stages.py

    @cached_property
    def rng(self) -> np.random.Generator:
        """Each method gets the same fresh stream, whichever others ran before it."""
        return stream(self._sample.setting.seed, self._sample.replicate, "method")

    def on_all_columns(self, result: Any) -> Fit:
        """What a method returned for this view, as a fit on all of the replicate's columns."""
        fit = as_fit(result, self.X, self.distribution)
        return fit if self._screened is None else fit.among(self._sample.setting.p, self._screened)

    def prediction_error(self, fit: Any) -> float:
        return self._sample.prediction_error(self.on_all_columns(fit))

    def test_rows(self) -> tuple[Floats, Floats]:
        return self._sample.test

    def on_test_rows(self, predict: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """New responses, and `predict` at the row of each."""
        X, _ = self.test_rows()
        y = self._sample.test_responses
        return y, np.tile(predict(X), len(y) // len(X))

    def shared(self, function: Callable[[Self], T]) -> T:
        """`function(data)`, computed once for all the methods that ask for it."""
        if function not in self._shared:
            self._shared[function] = function(self)
        return self._shared[function]

    def limited_by(self, key: str, wider: Callable[[], Any]) -> None:
        """Say that tuning met the limit `key`. `wider()` is the method's result without it."""
        self.trials[key] = wider

    def restarted(self) -> Self:
        """A view for another attempt: with no limits met, and every random stream at its start."""
        seed, replicate = self._sample.setting.seed, self._sample.replicate
        view = copy(self)
        view.rng, view.trials = stream(seed, replicate, "method"), {}
        seed_globals(seed, replicate, "method")
        return view

    def adopt(self, attempt: Self) -> None:
        """Take whatever a method has put on that view for its measures."""
        own_trials = self.trials
        vars(self).update(vars(attempt))
        self.trials = own_trials

    def _with_arrays(self, *arrays: Floats) -> Self:
        view = copy(self)
        view.X, view.y, view.X_val, view.y_val = (frozen(a, a.shape, "design") for a in arrays)
        view.rng, view._shared, view.problems_of_X = self.rng, {}, []
        view.trials, view.first_fits = {}, {}
        return view

    def split(self, training: Ints, validation: Ints) -> Self:
        """The same view with some of the training rows to fit on, and others to validate on."""
        X, y = self.X, self.y
        view = self._with_arrays(X[training], y[training], X[validation], y[validation])
        view._unsplit = self.unsplit
        return view

    @property
    def unsplit(self) -> Self:
        return self._unsplit or self

    def for_stage(self, method: Method) -> Self:
        """These training rows, as another method of the study would be given them.

        In a fold it gets the replicate's validation rows. The fold's own must not tune it, since
        they will score what is built on it.
        """
        view = self.restarted()
        view.tuning = method.tuning or self._sample.setting.tuning
        view.criterion_options, view.is_grouped = method.criterion_options, method.is_grouped
        view.X_val, view.y_val = self.unsplit.X_val, self.unsplit.y_val
        view._unsplit, view.first_fits = None, {}
        return view

    def screened(self, columns: Ints) -> Self:
        """The same view with only these columns, which must be in increasing order."""
        view = self._with_arrays(self.X[:, columns], self.y, self.X_val[:, columns], self.y_val)
        view.column_groups = self.column_groups[columns]
        view._screened = columns if self._screened is None else self._screened[columns]
        view._unsplit = None
        return view


class SimulatedData(Data):
    """Adds the truth."""

    _sample: Simulated

    def __init__(self, sample: Simulated, method: Method) -> None:
        super().__init__(sample, method)
        self.beta, self.weak = sample.beta, sample.weak

    def screened(self, columns: Ints) -> Self:
        view = super().screened(columns)
        view.beta, view.weak = self.beta[columns], self.weak[columns]
        return view

    @property
    def noise_variance(self) -> float:
        return self._sample.noise_variance

    @property
    def signal_variance(self) -> float:
        return self._sample.signal_variance

    def excess_risk(self, fit: Any) -> float:
        """The mean of (true mean - prediction)² at a new row."""
        return self._sample.risk(self.on_all_columns(fit))

    def excess_risks(self, models: Models) -> Floats:
        if self._screened is not None:
            models = models._replace(columns=self._screened[models.columns])
        return self._sample.excess_risks(models)

    def slope_error(self, models: Models) -> float:
        return float(self._sample.variances(self._sample.differences(models))[0])


def view_of(sample: Sample, method: Method) -> Data:
    if isinstance(sample, Simulated):
        return SimulatedData(sample, method)
    return Data(sample, method)


def standard_problem(data: Data) -> Problem:
    """For `data.shared`. Settings that share their X also share the work of standardising it."""
    given, earlier = (data.X, data.y, data.fit_intercept), data.problems_of_X
    if earlier and data.distribution.is_least_squares:
        shared = for_another_response(earlier[0], *given)
        if shared is not None:
            return shared
    problem = make_problem(*given, family=data.distribution)
    if isinstance(problem, LeastSquaresProblem):
        earlier[:] = [problem]
    return problem


def grouped_problem(data: Data) -> Problem:
    """For `data.shared`: the problem in which each column's terms are selected together."""
    given = data.X, data.y, data.fit_intercept
    return make_dataset(
        *given, family=data.distribution, column_groups=data.column_groups
    ).problem()


def count_choices(data: Data) -> int:
    """How many columns, or groups, the method has to choose from, before any screening."""
    setting = data._sample.setting
    return setting.given_p if data.is_grouped else setting.p


def problem_of(data: Data, grouped: bool) -> Problem:
    return data.shared(grouped_problem if grouped else standard_problem)
