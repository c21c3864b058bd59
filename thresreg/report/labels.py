"""How one run's methods, measures, parameters and settings are named for a reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self

from thresreg.evidence.settings import NULL, described
from thresreg.render.names import (
    INCLUDE_ERROR_VARIANCE,
    MEASURES,
    MeasureName,
    measure_label,
    method_label,
)
from thresreg.simulation.setting import REFIT
from thresreg.study.config.derived import numerator
from thresreg.study.keys import PARTS, Config, strings_in

PARAMETERS = {
    "sigma": "σ",
    "snr": "SNR",
    "design.rho": "ρ",
    "design.binary": "binary columns",
    "design.independent": "independent columns",
    "design.size": "block size",
    "design.validation": "validation rows",
    "design.test": "test rows",
    "signal.beta": "β",
    "signal.s": "s",
    "signal.size": "signal size",
    "signal.strong": "strong signal",
    "signal.weak": "weak signal",
    "signal.repeats": "signal repeats",
    "errors.df": "df",
    "errors.share": "contaminated share",
    "errors.scale": "contamination scale",
    "validation_rows": "validation rows",
    "test_rows": "test rows",
    "grid.size_cap": "size cap",
    "grid.min_ratio": "smallest alpha ratio",
    "grid.points": "grid points",
    "ridge.max": "largest λ₁",
}
CHOICES = {"ar1": "AR(1)", "gaussian": "Gaussian", "laplace": "Laplace", "poisson": "Poisson"}
NOISE = ("sigma", "snr")  # a setting has one of them
BASIC = ("n", "p", *NOISE, "design.rho")
IN_CAPTIONS = ["family", *BASIC[:4], "design", "design.rho", "design.binary", "design.independent"]
IN_CAPTIONS += ["signal.beta", "errors", "errors.df"]
LONG_RUN = 4  # so many equal entries of a list are written once


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _abridged(value: str) -> str:
    """A list such as [2, 2, 2, 2, 0] as [2 (4 times), 0]."""
    if not value.startswith("["):
        return value
    entries = []
    for entry, run in groupby(value[1:-1].split(", ")):
        count = len(list(run))
        entries += [f"{entry} ({count} times)"] if count >= LONG_RUN else [entry] * count
    return f"[{', '.join(entries)}]"


def _built_in(target: str) -> MeasureName | None:
    package, _, name = target.rpartition(".")
    return MEASURES.get(name) if package.startswith("thresreg.") else None


@dataclass(frozen=True)
class Labels:
    values: Mapping[int, Mapping[str, str]]  # by setting and config key
    columns: Sequence[str]  # the keys that describe the data or vary in the run
    custom: Mapping[str, str]
    methods: Sequence[str]
    measures: Mapping[str, Config]  # their definitions

    @classmethod
    def of(cls, manifest: Config, custom: Mapping[str, str]) -> Self:
        entries = manifest["settings"]
        methods = list(dict.fromkeys(name for entry in entries for name in entry["jobs"]))
        measures = {k: v for entry in entries for k, v in entry["config"]["measure"].items()}
        return cls(described(manifest), list(entries[0]["columns"]), custom, methods, measures)

    def overridden(self, custom: Mapping[str, str]) -> Self:
        return replace(self, custom={**self.custom, **custom})

    def method(self, name: str) -> str:
        fitted = name.removesuffix(REFIT)
        if name not in self.custom and fitted in self.custom:
            return f"{self.custom[fitted]}-L₂"
        return self.custom.get(name, method_label(name))

    def style(self, method: str) -> dict[str, Any]:
        """Its colour, line, marker and label in a figure."""
        from thresreg.render.drawing import style_of  # matplotlib is slow to import

        return style_of(method, self.method(method), self.methods)

    def measure(self, name: str) -> str:
        return self.custom.get(name, measure_label(name))

    def mean(self, measure: str) -> str:
        """Such as "mean model error", for the middle of a sentence."""
        label = self.measure(measure)
        is_word = (
            measure not in self.custom and measure in MEASURES and re.match("[A-Z][a-z]", label)
        )
        return f"mean {label.lower() if is_word else label}"

    def built_in(self, measure: str) -> MeasureName | None:
        """The built-in measure that this one is, under any name, or is a ratio of."""
        if measure not in self.measures:  # such as a refit's ridge parameter
            return MEASURES.get(measure)
        return _built_in(numerator(self.measures[measure]).get("_target_", ""))

    def made_from(self, measure: str) -> list[MeasureName]:
        """The built-in measures that it is, or that its formula rests on."""
        return list(filter(None, map(_built_in, strings_in(self.measures.get(measure, {})))))

    def is_error(self, measure: str) -> bool:
        """Whether it is a loss in estimation or prediction, or is made from such losses alone."""
        sources = self.made_from(measure)
        return bool(sources) and all(s.on_scale_of_y and s.better == "lower" for s in sources)

    def needs_variance(self, measure: str, statistic: str = "mean") -> bool:
        """Whether the statistic may be meaningless if the errors have no finite variance.

        Counts and shares are safe, and so are the medians of estimation losses.
        """
        sources = self.made_from(measure)
        if statistic == "median":
            return any(source in INCLUDE_ERROR_VARIANCE for source in sources)
        return not sources or any(source.on_scale_of_y for source in sources)

    def explanations(self, measures: Iterable[str]) -> str:
        """A sentence for a caption, such as "PE: prediction error; FN: signals missed."."""
        meanings = [
            f"{own.label}: {own.meaning}"
            for name in dict.fromkeys(measures)
            if (own := self.built_in(name)) and own.meaning and own.label == self.measure(name)
        ]
        return "; ".join(meanings) + "." if meanings else ""

    def parameter(self, key: str) -> str:
        if key not in self.custom and (found := re.fullmatch(r"method\.(.+)\.(\w+)", key)):
            return f"{found[2]} of {self.method(found[1].removesuffix('.tune'))}"
        return self.custom.get(key, PARAMETERS.get(key, key))

    def is_observed(self, setting: int) -> bool:
        return "signal" not in self.values[setting]

    def _value(self, setting: int, key: str) -> str | None:
        value = self.values[setting].get(key)
        return None if value == NULL and key in (*NOISE, "study") else value

    def _phrase(self, setting: int, key: str) -> str:
        value = self._value(setting, key)
        if value is None:
            return ""
        if key in (*PARTS, "family"):
            kind = "data" if self.is_observed(setting) else key
            return f"{self.custom.get(value, CHOICES.get(value, value))} {kind}"
        if key == "validation_rows" and value == NULL:
            value = self.values[setting]["n"]
        return f"{self.parameter(key)} = {_abridged(value)}"

    def varying(self, settings: Sequence[int]) -> list[str]:
        """Every key that takes two values. An option counts only where its part is chosen."""
        keys = []
        for key in self.columns:
            seen = {self._value(setting, key) for setting in settings}
            if len(seen if key in NOISE else seen - {None}) > 1:
                keys.append(key)
        return keys

    def _label(self, setting: int, keys: Iterable[str], named: bool = True) -> str:
        name = self.values[setting].get("setting.name") if named else None
        shown = (key for key in keys if key != "setting.name")
        phrases = ", ".join(filter(None, (self._phrase(setting, key) for key in shown)))
        return ": ".join(filter(None, [name, phrases]))

    def settings(self, settings: Iterable[int], without: Sequence[str] = ()) -> dict[int, str]:
        """Each setting by all that varies among these. Observed data is named by its design."""
        labels, settings = dict[int, str](), list(dict.fromkeys(settings))
        for observed in (False, True):
            own = [setting for setting in settings if self.is_observed(setting) == observed]
            keys = self.varying(own)
            if observed:
                keys = ["design", *(key for key in keys if key != "design")]
            keys = [key for key in keys if key not in without]
            keys = keys or [key for key in BASIC[:4] if key not in without]
            named = "setting.name" not in without
            labels |= {setting: self._label(setting, keys, named) for setting in own}
        return {setting: labels[setting] for setting in settings}

    def in_full(self, setting: int) -> str:
        """One setting on its own: the basic parameters, and all that varies in the run."""
        if self.is_observed(setting):
            return f"the {self.values[setting]['design']} data"
        varying = self.varying([other for other in self.values if not self.is_observed(other)])
        return self._label(setting, [k for k in self.columns if k in BASIC or k in varying])

    def throughout(self, settings: Sequence[int]) -> str:
        """A sentence on what these settings share, less the keys that their labels have."""
        simulated = [setting for setting in settings if not self.is_observed(setting)]
        if not simulated:
            return ""
        shown = self.varying(simulated) or BASIC[:4]
        phrases = [
            {self._phrase(setting, key) for setting in simulated}
            for key in IN_CAPTIONS
            if key not in shown and key in self.columns
        ]
        same = [phrase for own in phrases if len(own) == 1 and (phrase := own.pop())]
        scope = "In every setting" if len(simulated) == len(settings) else "In the simulations"
        return f"{scope if len(settings) > 1 else 'Setting'}: {', '.join(same)}." if same else ""
