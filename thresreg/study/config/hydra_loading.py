"""Composing config files with Hydra, unseen by a Hydra application that may be calling us."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import yaml

# Hydra's public entry points put a user's folders last and change its process-wide state.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.version import VersionBase, setbase
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from thresreg.errors import InputError
from thresreg.study.config.catalogue import KINDS
from thresreg.study.config.groups import BUNDLED, GROUPS
from thresreg.study.keys import Config

PRIMARY = "_thresreg_"
NO_LAUNCHER = (
    "Hydra's launchers are not used: set n_jobs=N for one machine, and backend=dask or "
    "shard=I/K for a cluster"
)
NO_SWEEPER = "Hydra's sweepers are not used: sweep with -m, or with `settings` in a study"


@contextmanager
def own_hydra() -> Iterator[None]:
    """Our version base, and none of the caller's structured configs. Both are put back."""
    Plugins.instance()  # registers Hydra's own configs
    base, store = VersionBase.instance(), ConfigStore.instance()
    before = base.version_base, store.repo
    setbase("1.3")
    store.repo = {"hydra": store.repo["hydra"]}
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        base.version_base, store.repo = before


@contextmanager
def hydras_resolvers(now: datetime) -> Iterator[None]:
    """Lend OmegaConf `${now:...}` and `${hydra:runtime.cwd}`, unless the caller has them."""
    runtime = {"runtime.cwd": os.getcwd(), "job.name": "thresreg"}
    resolvers = {"now": lambda pattern: now.strftime(pattern), "hydra": lambda key: runtime[key]}
    with ExitStack() as stack:
        for name, resolver in resolvers.items():
            if not OmegaConf.has_resolver(name):
                OmegaConf.register_new_resolver(name, resolver)
                stack.callback(OmegaConf.clear_resolver, name)
        yield


def plain(config: Any) -> Config:
    container: Any = OmegaConf.to_container(config)
    return dict(container)


class Composed(NamedTuple):
    config: Config  # `names` holds each group's choice
    layers: list[Config]  # what each file, in turn, says of methods and measures


class _RecordingLoader(ConfigLoaderImpl):
    """Keeps the files' definitions apart, since Hydra can only merge them."""

    def __init__(self, search: ConfigSearchPathImpl) -> None:
        super().__init__(search)
        self.layers: list[Config] = []

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        loaded: Any = super()._load_single_config(default, repo)
        if OmegaConf.is_dict(loaded.config) and any(kind in loaded.config for kind in KINDS):
            content = plain(loaded.config)
            self.layers.append({kind: content[kind] for kind in KINDS if kind in content})
        return loaded


class Loader:
    """Composes our config.yaml, the chosen groups and, over them, the config `name`."""

    def __init__(self, config_dirs: Sequence[Path], name: str | None) -> None:
        self._search = ConfigSearchPathImpl()
        self._search.append("hydra", "pkg://hydra.conf")
        for folder in (*config_dirs, BUNDLED):
            self._search.append("main", f"file://{folder.resolve()}")
        self._search.append("schema", "structured://")
        self._primary = plain(OmegaConf.load(BUNDLED / "config.yaml"))
        self.keys = {*self._primary, *GROUPS} - {"defaults"}
        self.default_family = self._primary.pop("family")  # see Composer._applied
        self.measures: Config = self._primary["measure"]
        self._primary |= {"measure": {}, "hydra": {"run": {"dir": ""}, "sweep": {"dir": ""}}}
        if name is not None:
            self._extend_by(name.removesuffix(".yaml"), config_dirs)
            return
        for file in (folder / "config.yaml" for folder in config_dirs):
            if file.exists():
                raise InputError(
                    f"{file} would be ignored; add --config-name config, or move it to "
                    "study/NAME.yaml"
                )

    def _extend_by(self, name: str, config_dirs: Sequence[Path]) -> None:
        """Add the user's primary config, which may include ours, or choose or override groups."""
        if not any((folder / f"{name}.yaml").is_file() for folder in (*config_dirs, BUNDLED)):
            raise InputError(f"--config-name {name}: no --config-dir holds a {name}.yaml")
        ours = self._primary["defaults"]
        with suppress(InputError):  # one that only overrides groups cannot be composed alone
            content = self._compose({"defaults": [name]}, []).config
            chosen = content["hydra"]["runtime"]["choices"]
            ours = [
                entry for entry in ours if isinstance(entry, str) or {*entry}.isdisjoint(chosen)
            ]
            for group in set(GROUPS) - set(chosen):
                if isinstance(content.get(group), dict) and "_target_" in content[group]:
                    ours = [{group: None} if group in entry else entry for entry in ours]
        self._primary["defaults"] = [*ours, name]

    def _compose(self, primary: Config, choices: list[str]) -> Composed:
        try:
            with own_hydra():
                ConfigStore.instance().store(PRIMARY, primary)
                loader = _RecordingLoader(self._search)
                config = loader.load_configuration(PRIMARY, choices, RunMode.RUN, from_shell=False)
                return Composed(plain(config), loader.layers)
        except (
            HydraException,
            OmegaConfBaseException,
            yaml.YAMLError,
            ValueError,
            OSError,
        ) as error:
            reason = " ".join(str(error).split()).partition(" Config search path")[0]
            if "hydra/launcher" in reason:
                raise InputError(NO_LAUNCHER) from None
            reason = reason.removeprefix(f"In '{PRIMARY}': ")
            raise InputError(f"cannot load the config: {reason[:400]}") from None

    def methods(self, names: Sequence[str]) -> Config:
        files = [{f"method@method.{name}": name} for name in names]
        return dict(self._compose({"defaults": files}, []).config["method"])

    def load(self, choices: list[str], multirun: bool) -> Composed:
        """The config for these overrides of groups."""
        config, layers = self._compose(self._primary, choices)
        hydra = config.pop("hydra")
        if hydra["sweeper"].get("params"):
            raise InputError(NO_SWEEPER)
        run, sweep = hydra["run"]["dir"], hydra["sweep"]["dir"]
        config["out"] = config["out"] or ((sweep or run) if multirun else (run or sweep)) or None
        chosen = {
            group: name
            for group, name in hydra["runtime"]["choices"].items()
            if not group.startswith("hydra/") and "@" not in group and isinstance(name, str)
        }
        return Composed(config | {"names": dict.fromkeys(GROUPS) | chosen}, layers)
