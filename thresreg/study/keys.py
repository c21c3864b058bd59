"""Plain configs: their dotted keys, and digests that identify them."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

Config = dict[str, Any]
PARTS = ("design", "signal", "errors")


def flattened(config: Config, prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings_in(item)


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def digest(value: Any, exact: bool = False) -> str:
    """Unless `exact`, 1 and 1.0 are the same. To scikit-learn's `max_features` they are not."""
    text = json.dumps(value if exact else _canonical(value), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def measure_keys(config: Config) -> dict[str, str]:
    """The key under which each of a setting's measures is stored, by its name."""
    as_in_a_manifest = json.loads(json.dumps(config["measure"]))
    return {name: digest([name, own], exact=True) for name, own in as_in_a_manifest.items()}
