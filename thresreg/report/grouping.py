"""Dividing settings by a config key, for a table's columns, a figure's panels or its axis."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import combinations, pairwise
from typing import NamedTuple

from thresreg.evidence.settings import NULL
from thresreg.report.labels import Labels

NAME = "setting.name"


class Group(NamedTuple):
    label: str  # such as "ρ = 0.5"; empty if nothing sets it apart
    settings: list[int]


class Factor(NamedTuple):
    """A key, and after it those that change with it, as σ may with p. Each value has a group."""

    keys: list[str]
    groups: list[Group]
    is_named: bool  # whether the groups go by their settings' names


def _divided(labels: Labels, settings: Sequence[int], keys: Sequence[str]) -> list[list[int]]:
    groups: dict[tuple[str | None, ...], list[int]] = {}
    for setting in settings:
        groups.setdefault(tuple(labels.value(setting, key) for key in keys), []).append(setting)
    return list(groups.values())


def _follows(labels: Labels, settings: Sequence[int], other: str, key: str) -> bool:
    """Whether the value of `key` decides that of `other`, or whether `other` applies at all."""
    values = [{labels.value(s, other) for s in own} for own in _divided(labels, settings, [key])]
    is_an_option = other.startswith(f"{key}.") and {None} in values
    return is_an_option or all(len(own) == 1 for own in values)


def factor_of(labels: Labels, settings: Sequence[int], key: str) -> Factor:
    """Its groups are in the order of their values if those are numbers."""
    others = [other for other in labels.varying(settings) if other not in (key, NAME)]
    keys = [key, *(other for other in others if _follows(labels, settings, other, key))]
    groups = _divided(labels, settings, keys)
    with suppress(ValueError):
        groups = sorted(groups, key=lambda own: float(labels.value(own[0], key) or "inf"))
    names = [{labels.value(setting, NAME) for setting in own} - {None} for own in groups]
    has_names = {len(own) for own in names} == {1} and len(set().union(*names)) == len(groups)
    # A name stands for all that changes with the key.
    is_named = key == NAME or (has_names and len(keys) > 1)
    labelled = [
        Group(labels.label(own[0], [key] if is_named else keys, is_named) or "–", own)
        for own in groups
    ]
    return Factor(keys, labelled, is_named)


def factors_of(labels: Labels, settings: Sequence[int], first: Sequence[str] = ()) -> list[Factor]:
    """All that varies: the keys in `first`, and then the others from the slowest to change."""

    def changes(key: str) -> int:
        values = [labels.value(setting, key) for setting in settings]
        return sum(a != b for a, b in pairwise(values))

    varying = sorted((key for key in labels.varying(settings) if key != NAME), key=changes)
    factors: list[Factor] = []
    for key in [*first, *varying]:
        if not any(key in factor.keys for factor in factors):
            factors.append(factor_of(labels, settings, key))
    # A key that a later one decides, as n may be by p, is no factor of its own.
    return [
        factor
        for place, factor in enumerate(factors)
        if factor.keys[0] in first
        or not any(factor.keys[0] in later.keys for later in factors[place + 1 :])
    ]


def fully_crossed(labels: Labels, settings: Sequence[int], factors: list[Factor]) -> list[Factor]:
    """Two factors that do not occur in all their combinations become one, as (n, p) may."""
    for one, other in combinations(factors, 2):
        keys = sorted({*one.keys, *other.keys}, key=labels.columns.index)
        groups = _divided(labels, settings, keys)
        if len(groups) < len(one.groups) * len(other.groups):
            both = Factor(keys, [Group(labels.label(own[0], keys), own) for own in groups], False)
            others = [both if own is one else own for own in factors if own is not other]
            return fully_crossed(labels, settings, others)
    return factors


def by_the_rest(labels: Labels, settings: Sequence[int], used: Collection[str]) -> list[Group]:
    """The settings that differ only in the `used` keys. Names are shown if each group has one."""
    keys = [key for key in labels.varying(settings) if key not in (*used, NAME)]
    groups = _divided(labels, settings, keys)
    are_named = NAME not in used and all(len(_divided(labels, own, [NAME])) == 1 for own in groups)
    return [Group(labels.label(own[0], keys, are_named), own) for own in groups]


def places_in(factor: Factor) -> dict[int, int]:
    """By setting, the place of its group."""
    return {setting: i for i, group in enumerate(factor.groups) for setting in group.settings}


def _shown_keys(factor: Factor) -> list[str]:
    return [NAME] if factor.is_named else factor.keys


def axis_label(labels: Labels, factor: Factor) -> str:
    """Such as "SNR" or "(p, σ)", for the values that `short_labels` gives."""
    names = ["Setting" if key == NAME else labels.parameter(key) for key in _shown_keys(factor)]
    return names[0] if len(names) == 1 else f"({', '.join(names)})"


def short_labels(labels: Labels, factor: Factor) -> list[str]:
    keys, texts = _shown_keys(factor), []
    for group in factor.groups:
        values = [labels.shown_value(group.settings[0], key) for key in keys]
        values = ["none" if value == NULL else value for value in values]
        texts.append(values[0] if len(keys) == 1 else f"({', '.join(values)})")
    return texts


def one_to_one(labels: Labels, factor: Factor) -> list[str]:
    """Its key, and the others that take a new value with each of that key's."""
    firsts = [group.settings[0] for group in factor.groups]
    key, *others = factor.keys
    return [key, *(own for own in others if len(_divided(labels, firsts, [own])) == len(firsts))]
