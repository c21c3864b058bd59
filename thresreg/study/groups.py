"""Which config files there are."""

from collections.abc import Sequence
from pathlib import Path

from thresreg.errors import InputError

_PACKAGE = Path(__file__).parent.parent
# A wheel carries conf/ inside the package; in a checkout it lies beside it.
BUNDLED = (
    _PACKAGE / "conf" if (_PACKAGE / "conf/config.yaml").exists() else _PACKAGE.parent / "conf"
)
GROUPS = ("design", "signal", "errors", "study")


def group_options(config_dirs: Sequence[Path] = ()) -> dict[str, list[str]]:
    """The options of each group and the methods. Hydra would ignore a duplicate, so refuse it."""
    options: dict[str, list[str]] = {group: [] for group in (*GROUPS, "method")}
    for folder in (BUNDLED, *config_dirs):
        if not folder.is_dir():
            raise InputError(f"the config folder {folder} does not exist")
        if folder != BUNDLED and (folder / "config.yaml").exists():
            raise InputError(
                f"{folder / 'config.yaml'} would be ignored; move it to study/NAME.yaml"
            )
        for group, names in options.items():
            for file in sorted((folder / group).glob("*.yaml")):
                if file.stem in names:
                    raise InputError(f"{file} has the name of another config; rename it")
                names.append(file.stem)
    return options
