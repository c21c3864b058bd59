"""How one run's methods, measures, parameters and settings are named for a reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from thresreg.evidence.settings import NULL, described
from thresreg.phrases import abridged
from thresreg.render.names import (
    ESTIMAND_LABELS,
    INCLUDE_ERROR_VARIANCE,
    MEASURES,
    MeasureName,
    built_in_measure,
    coefficient_label,
    measure_label,
    method_label,
)
from thresreg.report.design.parts import signal_sentence
from thresreg.simulation.setting import REFIT
from thresreg.study.config.derived import CHOSEN, is_estimand, numerator
from thresreg.study.keys import PARTS, Config, strings_in

PARAMETERS = {
    "sigma": "σ",
    "snr": "SNR",
    "design.rho": "ρ",
    "design.binary": "binary columns",
    "design.independent": "independent columns",
    "design.terms": "terms",
    "design.size": "block size",
    "design.formula": "covariance",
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
CHOICES["cox"] = "Cox"
NOISE = ("sigma", "snr")  # a setting has one of them
LONG_VALUE = 30  # characters
BASIC = ("n", "p", *NOISE, "design.rho")
IN_CAPTIONS = ["family", *BASIC[:4], "design", "design.rho", "design.binary", "design.independent"]
IN_CAPTIONS += ["censoring", "design.size", "design.formula", "signal.beta"]
IN_CAPTIONS += ["errors", "errors.df", "errors.share", "errors.scale"]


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

    @property
    def keys(self) -> set[str]:
        """The config keys that any setting has."""
        return {key for setting in self.values.values() for key in setting}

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
        whole, _, part = name.partition(".")
        definition = self.measures.get(whole, {})
        if name in self.custom:
            return self.custom[name]
        if is_estimand(definition):
            symbol = self.custom.get(whole, coefficient_label(definition["coefficient"]))
            return ESTIMAND_LABELS.get(part, "{}").format(symbol)
        if definition == {"_target_": CHOSEN, "option": whole}:
            return ": ".join(filter(None, [self.custom.get(whole, f"Chosen {whole}"), part]))
        return measure_label(name)

    def mean(self, measure: str) -> str:
        """Such as "mean model error", for the middle of a sentence."""
        return f"mean {self.in_a_sentence(measure)}"

    def in_a_sentence(self, measure: str) -> str:
        label = self.measure(measure)
        is_ours = measure.partition(".")[0] not in self.custom and measure not in self.custom
        is_word = is_ours and label != measure and re.match("[A-Z][a-z]", label)
        return label[0].lower() + label[1:] if is_word else label

    def built_in(self, measure: str) -> MeasureName | None:
        """The built-in measure that this one is, under any name, or is a ratio of."""
        if measure not in self.measures:  # such as a refit's ridge parameter
            return MEASURES.get(measure)
        return built_in_measure(numerator(self.measures[measure]).get("_target_", ""))

    def made_from(self, measure: str) -> list[MeasureName]:
        """The built-in measures that it is, or that its formula rests on."""
        return list(filter(None, map(built_in_measure, strings_in(self.measures.get(measure, {})))))

    def estimand_part(self, measure: str) -> str:
        """Such as "covered"; empty unless the measure is a number of an estimand."""
        whole, _, part = measure.partition(".")
        return part if is_estimand(self.measures.get(whole, {})) else ""

    def is_from_an_interval(self, measure: str) -> bool:
        return self.estimand_part(measure) in ("se", "covered", "width")

    def is_error(self, measure: str) -> bool:
        """Whether it is a loss in estimation or prediction, or is made from such losses alone."""
        sources = self.made_from(measure)
        return bool(sources) and all(s.on_scale_of_y and s.better == "lower" for s in sources)

    def needs_variance(self, measure: str, statistic: str = "mean") -> bool:
        """Whether the statistic may be meaningless if the errors have no finite variance.

        Counts and shares are safe, and so are the medians of estimation losses.
        """
        sources = self.made_from(measure)
        if self.estimand_part(measure) in ("selected", "covered"):
            return False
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

    def value(self, setting: int, key: str) -> str | None:
        value = self.values[setting].get(key)
        return None if value == NULL and key in (*NOISE, "study", "design.formula") else value

    def shown_value(self, setting: int, key: str) -> str:
        value = self.value(setting, key) or "–"
        if key in (*PARTS, "family"):
            return self.custom.get(value, CHOICES.get(value, value))
        if key == "validation_rows" and value == NULL:
            return self.values[setting]["n"]
        return abridged(value)

    def _phrase(self, setting: int, key: str) -> str:
        if self.value(setting, key) is None:
            return ""
        value = self.shown_value(setting, key)
        if key in (*PARTS, "family"):
            return f"{value} {'data' if self.is_observed(setting) else key}"
        return f"{self.parameter(key)} = {value}"

    def varying(self, settings: Sequence[int]) -> list[str]:
        """Every key that takes two values. An option counts only where its part is chosen."""
        keys = []
        for key in self.columns:
            seen = {self.value(setting, key) for setting in settings}
            if len(seen if key in NOISE else seen - {None}) > 1:
                keys.append(key)
        return keys

    def _name_stands_for(self, setting: int, key: str) -> bool:
        own = self.values[setting]
        if len(self.shown_value(setting, key)) <= LONG_VALUE:
            return False
        alike = (v for v in self.values.values() if v.get("setting.name") == own["setting.name"])
        return all(values.get(key) == own[key] for values in alike)

    def label(
        self, setting: int, keys: Iterable[str], named: bool = True, brief: bool = True
    ) -> str:
        """If `brief`, a setting's name stands for the long values that go with it."""
        name = self.values[setting].get("setting.name") if named else None
        shown = [key for key in keys if key != "setting.name"]
        if name and brief:
            shown = [key for key in shown if not self._name_stands_for(setting, key)]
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
            labels |= {setting: self.label(setting, keys, named) for setting in own}
        return {setting: labels[setting] for setting in settings}

    def in_full(self, setting: int) -> str:
        """One setting on its own: the basic parameters, and all that varies in the run."""
        if self.is_observed(setting):
            return f"the {self.values[setting]['design']} data"
        varying = self.varying([other for other in self.values if not self.is_observed(other)])
        return self.label(setting, [k for k in self.columns if k in BASIC or k in varying])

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
        shared = f"{scope if len(settings) > 1 else 'Setting'}: {', '.join(same)}." if same else ""
        signal = signal_sentence([self.values[setting] for setting in simulated])
        return " ".join(filter(None, [shared, signal]))
