"""Which config files there are."""

import json
from collections.abc import Sequence
from pathlib import Path

from thresreg.errors import InputError

_PACKAGE = Path(__file__).parents[2]
# A wheel carries conf/ inside the package; in a checkout it lies beside it.
BUNDLED = (
    _PACKAGE / "conf" if (_PACKAGE / "conf/config.yaml").exists() else _PACKAGE.parent / "conf"
)
GROUPS = ("design", "signal", "errors", "study")
# A user's config cannot take one of these names. Any other bundled name yields to a user's, so
# that a name which is bundled later never changes or breaks a study.
RESERVED_NAMES = json.loads((BUNDLED / "reserved_names.json").read_bytes())


def own_configs(config_dirs: Sequence[Path]) -> dict[str, list[str]]:
    """The names in each group of the user's folders, which may have groups that we lack."""
    found: dict[str, list[str]] = {}
    for folder in config_dirs:
        if not folder.is_dir():
            raise InputError(f"the config folder {folder} does not exist")
        for file in sorted([*folder.glob("[!.]*/*.yaml"), *folder.glob("[!.]*/[!.]*/*.yaml")]):
            group = file.parent.relative_to(folder).as_posix()
            names = found.setdefault(group, [])
            if file.stem in names or file.stem in RESERVED_NAMES.get(group, ()):
                raise InputError(f"{file} has the name of another config; rename it")
            names.append(file.stem)
    return found


def group_options(config_dirs: Sequence[Path] = ()) -> dict[str, list[str]]:
    """The options of each group and the methods: ours, then the user's."""
    options = {
        group: sorted(file.stem for file in (BUNDLED / group).glob("*.yaml"))
        for group in (*GROUPS, "method")
    }
    for group, names in own_configs(config_dirs).items():
        options[group] = list(dict.fromkeys([*options.get(group, []), *names]))
    return options
