"""The definitions of methods and measures: those on file, as changed by a study's own files."""

from collections.abc import Collection, Iterable
from typing import Any

from thresreg.study.config.groups import RESERVED_NAMES
from thresreg.study.keys import Config

KINDS = ("method", "measure")
DERIVED_KEYS = {"ratio", "formula", "coefficient", "chosen"}  # each defines a measure


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


class Catalogue:
    """Options are merged, as in Hydra. But a new definition of a bundled name inherits none."""

    def __init__(self, kind: str, on_file: Config, own: Collection[str] = ()) -> None:
        self.kind, self.on_file = kind, on_file
        self._bundled = set(on_file) - set(own)

    def _replaces(self, name: str, given: Any, present: Any) -> bool:
        if name not in self._bundled or not (isinstance(given, dict) and isinstance(present, dict)):
            return False
        is_derived = self.kind == "measure" and not DERIVED_KEYS.isdisjoint(given)
        if "like" in given or is_derived:
            return "_target_" in present
        if "_target_" not in given:
            return False
        is_reserved = name in RESERVED_NAMES.get(self.kind, ())
        is_first_definition = not is_reserved and present is self.on_file[name]
        return is_first_definition or given["_target_"] != present.get("_target_")

    def merged_with(self, layers: Iterable[Any], announced: Iterable[Config]) -> Any:
        """Each file is a layer. A name that the `announced` overrides define anew is left empty."""
        whole = dict(self.on_file)
        for layer in layers:
            if not isinstance(layer, dict):
                return layer  # the schema says what is wrong with it
            for name, given in layer.items():
                replaces = self._replaces(name, given, whole.get(name))
                whole[name] = given if replaces else _merged(whole.get(name), given)
        for layer in announced:
            whole |= {n: {} for n, given in layer.items() if self._replaces(n, given, whole.get(n))}
        return whole
