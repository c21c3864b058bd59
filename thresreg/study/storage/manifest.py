"""The manifest, which says what study a run folder holds."""

import json
import platform
from collections import Counter, defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from thresreg import __version__
from thresreg.errors import InputError
from thresreg.files import write_atomically
from thresreg.study.keys import Config

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
PUBLISHED = "published.csv"  # the run folder's copy of the values that it is compared with
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "pandas", "joblib", "pyarrow", "matplotlib")


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _usual_config(configs: list[Config]) -> Config:
    """Each key at its most frequent value."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for config in configs:
        for key, value in config.items():
            counts[key][_text(value)] += 1
    return {key: json.loads(count.most_common(1)[0][0]) for key, count in counts.items()}


def _shortened(entry: Config, usual: Config) -> Config:
    config = entry["config"]
    own = {key: value for key, value in config.items() if _text(value) != _text(usual[key])}
    lacks = [key for key in usual if key not in config]
    return entry | {"config": own} | ({"lacks": lacks} if lacks else {})


def _expanded(entry: Config, usual: Config) -> Config:
    lacks = entry.pop("lacks", ())
    config = {key: value for key, value in usual.items() if key not in lacks} | entry["config"]
    return entry | {"config": config}


def read_manifest(folder: Path) -> Config:
    """With each setting's whole config."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}")
    try:
        manifest = dict(json.loads(path.read_bytes()))
        found = int(manifest["format_version"])
        if found <= FORMAT_VERSION and manifest["versions"]["thresreg"]:
            usual = manifest.pop("usual_config", {})
            return manifest | {"settings": [_expanded(e, usual) for e in manifest["settings"]]}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged or not ours; in a run folder, delete that file and run again"
        ) from None
    raise InputError(f"{folder} has format version {found}, which needs a newer thresreg")


def write_manifest(folder: Path, description: Config) -> None:
    """A line for each key, and one for each setting, which holds only what is unusual about it."""
    versions = {"thresreg": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    manifest: Config = {"format_version": FORMAT_VERSION, "versions": versions, **description}
    settings = manifest.pop("settings")
    usual = manifest["usual_config"] = _usual_config([entry["config"] for entry in settings])
    head = "".join(f" {_text(key)}: {_text(value)},\n" for key, value in manifest.items())
    lines = ",\n".join(f"  {_text(_shortened(entry, usual))}" for entry in settings)
    write_atomically(folder / MANIFEST, f'{{\n{head} "settings": [\n{lines}\n ]\n}}\n')
