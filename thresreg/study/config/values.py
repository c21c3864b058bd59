"""Setting and resolving values with OmegaConf.

It is slow on a whole config, so it is handed only the branches concerned. That lets a sweep of
hundreds of settings start at once. No config is changed in place, since settings share branches.
"""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from thresreg.errors import InputError
from thresreg.study.config.hydra_loading import hydras_resolvers, plain
from thresreg.study.config.overrides import PATH_KEYS, Override
from thresreg.study.keys import Config, strings_in


def _holds(node: Any, path: list[str]) -> bool:
    for part in path:
        if isinstance(node, list) and part.isdigit() and int(part) < len(node):
            node = node[int(part)]
        elif isinstance(node, dict) and part in node:
            node = node[part]
        else:
            return False
    return True


def _without(node: Any, path: list[str]) -> Any:
    place: Any = int(path[0]) if isinstance(node, list) else path[0]
    node = node.copy()
    if len(path) == 1:
        del node[place]
    else:
        node[place] = _without(node[place], path[1:])
    return node


def _updated(node: Config, path: list[str], value: Any) -> Config:
    head, *rest = path
    if rest and isinstance(node.get(head), dict):
        return node | {head: _updated(node[head], rest, value)}
    if not rest and not isinstance(value, dict):
        return node | {head: value}
    mergeable = isinstance(node.get(head), list if rest else dict)
    branch = OmegaConf.create({head: node[head]} if mergeable else {})
    OmegaConf.update(branch, ".".join(path), value, merge=True, force_add=True)
    return node | plain(branch)


def overridden(config: Config, override: Override) -> Config | None:
    """None if the config has no such key, and the override does not add one."""
    path = override.key.split(".")
    if not (override.adds or _holds(config, path)):
        return None
    if override.prefix == "~":
        return dict(_without(config, path))
    try:
        return _updated(config, path, override.value)
    except (OmegaConfBaseException, TypeError, ValueError) as error:
        raise InputError(f"cannot set {override.key}: {str(error).splitlines()[0]}") from None


def referred_to(value: Any) -> set[str]:
    """The top-level keys that interpolations in `value` may read."""
    if "${" not in repr(value):
        return set()
    texts = " ".join(text[text.index("${") :] for text in strings_in(value) if "${" in text)
    return set(re.findall(r"(?:\$\{|:|,)[\s.'\"]*([\w-]+)", texts))


def _decoded(written: Any, resolved: Any, key: str) -> Any:
    """The environment holds only text. What spells a number or a truth value becomes one."""
    if isinstance(written, dict):
        return {k: _decoded(written[k], resolved[k], f"{key}.{k}") for k in written}
    if isinstance(written, list):
        return [_decoded(*pair, key) for pair in zip(written, resolved, strict=True)]
    if isinstance(resolved, str) and resolved != written and key not in PATH_KEYS:
        with suppress(ValueError):
            if isinstance(number := json.loads(resolved), int | float):
                return number
    return resolved


def resolved(config: Config, keys: Collection[str], now: datetime) -> Config:
    """With the interpolations under `keys` filled in."""
    pending = [key for key in keys if "${" in repr(config.get(key))]
    if not pending:
        return config
    needed = {*pending, *referred_to(config)}
    context = {key: value for key, value in config.items() if key in needed}
    try:
        with hydras_resolvers(now):
            whole = OmegaConf.create(context)
            values = {key: whole[key] for key in pending}
            values = {
                k: OmegaConf.to_container(v, resolve=True) if OmegaConf.is_config(v) else v
                for k, v in values.items()
            }
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve the config: {str(error).splitlines()[0]}") from None
    if "oc.env" in repr(context):
        values = {key: _decoded(config[key], value, key) for key, value in values.items()}
    return config | values
