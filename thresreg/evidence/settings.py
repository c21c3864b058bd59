"""Picking out a run's settings by their config values."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from thresreg.study.keys import Config, flattened

NULL = "null"


def value_text(value: Any) -> str:
    """The same text for 3, 3.0 and "3.0", so that settings can be matched across files."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        try:
            value = json.loads(value)
        except ValueError:
            value = [item.strip() for item in value[1:-1].split(",")]
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {value_text(own)}" for key, own in value.items()) + "}"
    if pd.isna(value) or value == "":
        return ""
    if str(value).lower() in ("true", "false", NULL):
        return str(value).lower()
    try:
        return f"{float(value):.12g}"
    except ValueError:
        return str(value)


def described(manifest: Config) -> dict[int, dict[str, str]]:
    """Each setting's values as text, under the keys that an override would use.

    So `errors` is the name of the choice, and `setting.name` that of a named setting.
    """
    settings = {}
    for number, entry in enumerate(manifest["settings"], start=1):
        config = dict(entry["config"])
        names = dict(config.pop("names"))
        values = flattened(config) | {key: entry["columns"][key] for key in ("n", "p")}
        values |= {part: name for part, name in names.items() if part in config or part == "study"}
        if "setting" in names:
            values["setting.name"] = names["setting"]
        settings[number] = {key: value_text(value) or NULL for key, value in values.items()}
    return settings


def meets(setting: Mapping[str, str], wanted: Config) -> bool:
    """Whether the setting has every wanted value. A list gives alternatives."""
    for key, value in flattened(wanted).items():
        alternatives = [value, *value] if isinstance(value, list) else [value]
        if setting.get(key) not in [value_text(item) or NULL for item in alternatives]:
            return False
    return True
