"""How one run's methods, measures, parameters and settings are named for a reader."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Self

from thresreg.evidence.settings import NULL, described
from thresreg.render.names import measure_label, method_label
from thresreg.simulation.setting import REFIT
from thresreg.study.keys import PARTS, Config

PARAMETERS = {
    "sigma": "σ",
    "snr": "SNR",
    "design.rho": "ρ",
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
}
CHOICES = {"ar1": "AR(1)", "gaussian": "Gaussian", "laplace": "Laplace"}
NOISE = ("sigma", "snr")  # a setting has one of them
BASIC = ("n", "p", *NOISE, "design.rho")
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


@dataclass(frozen=True)
class Labels:
    values: Mapping[int, Mapping[str, str]]  # by setting and config key
    columns: Sequence[str]  # the keys that describe the data or vary in the run
    custom: Mapping[str, str]

    @classmethod
    def of(cls, manifest: Config, custom: Mapping[str, str]) -> Self:
        return cls(described(manifest), list(manifest["settings"][0]["columns"]), custom)

    def overridden(self, custom: Mapping[str, str]) -> Self:
        return replace(self, custom={**self.custom, **custom})

    def method(self, name: str) -> str:
        fitted = name.removesuffix(REFIT)
        if name not in self.custom and fitted in self.custom:
            return f"{self.custom[fitted]}-L₂"
        return self.custom.get(name, method_label(name))

    def measure(self, name: str) -> str:
        return self.custom.get(name, measure_label(name))

    def parameter(self, key: str) -> str:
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
        if key in PARTS:
            kind = "data" if self.is_observed(setting) else key
            return f"{self.custom.get(value, CHOICES.get(value, value))} {kind}"
        if key == "validation_rows" and value == NULL:
            value = self.values[setting]["n"]
        return f"{self.parameter(key)} = {_abridged(value)}"

    def varying(self, settings: Sequence[int]) -> list[str]:
        """Every key that takes two values. An option that only some choices have is no news."""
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
        """A sentence on the basic parameters that the labels of these settings leave out."""
        simulated = [setting for setting in settings if not self.is_observed(setting)]
        varying = self.varying(simulated)
        if not varying:
            return ""
        same = [
            self._phrase(simulated[0], key)
            for key in BASIC
            if key not in varying and all(key in self.values[setting] for setting in simulated)
        ]
        phrases = [phrase for phrase in same if phrase]
        scope = "Throughout" if len(simulated) == len(settings) else "In the simulations"
        return f"{scope}, {joined(phrases)}." if phrases else ""
