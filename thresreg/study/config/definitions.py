"""What a composed config says of one setting: the definitions that it uses, and its columns."""

import json

from thresreg.errors import InputError, suggestion
from thresreg.simulation.setting import Setting
from thresreg.study.config.groups import GROUPS
from thresreg.study.config.ratios import checked_ratio, is_ratio
from thresreg.study.config.schema import RunOptions, SettingSchema, explained
from thresreg.study.keys import PARTS, Config, flattened

# Keys that the first release lacks. At these values they stay out of a job's key, so that its
# stored rows are still found.
LATER_KEYS = {"validation_rows": None, "tuning": "validation", "folds": 5}
RESERVED = {*SettingSchema.model_fields, "study", "replicate", "setting", "error", "warning"}
RESERVED = (RESERVED | {"support", "coefficients", "curves"}) - set(LATER_KEYS)


def _definition(catalogue: Config, name: str, kind: str, seen: tuple[str, ...] = ()) -> Config:
    """A method's or a measure's config, with `like: other` filled in."""
    if name not in catalogue:
        hint = suggestion(name, catalogue) or f"; choose from {', '.join(catalogue)}"
        raise InputError(f"unknown {kind} {name!r}{hint}")
    if name in seen:
        raise InputError(f"{kind}.{name} is like itself")
    own = dict(catalogue[name])
    parent = own.pop("like", None)
    return own if parent is None else _definition(catalogue, str(parent), kind, (*seen, name)) | own


def setting_config(config: Config) -> Config:
    """What belongs to a setting, with only the methods and measures that it uses."""
    skipped = (*RunOptions.model_fields, "settings", "every_setting", "report")
    config = {key: value for key, value in config.items() if key not in skipped}
    with explained():
        SettingSchema(**config)
    if config.get("snr"):
        config["sigma"] = None
    for kind in ("method", "measure"):
        names = config[f"{kind}s"]
        if len(set(names)) < len(names):
            raise InputError(f"{kind}s names a {kind} twice; give the second a name of its own")
        catalogue = config[kind]
        config[kind] = {name: _definition(catalogue, name, kind) for name in names}
    for name, definition in config["measure"].items():
        if is_ratio(definition):
            ratio = checked_ratio(name, definition, config["methods"])
            definition["ratio"] = _definition(catalogue, ratio.ratio, "measure")
    if "signal" not in config:  # observed data has no oracle
        usable = {
            k: v
            for k, v in config["method"].items()
            if v.get("_target_") != "thresreg.builtin.Oracle"
        }
        if not usable:
            raise InputError("the oracle does not apply to observed data")
        config |= {"method": usable, "methods": list(usable)}
    if clash := RESERVED & set(config["measures"]):
        raise InputError(f"a measure cannot be named {clash.pop()}")
    return config


def setting_columns(configs: list[Config], settings: list[Setting]) -> list[Config]:
    """Each setting's columns: what describes the data, and whatever else varies."""
    rows, always = [], {"n", "p", "sigma", *PARTS}
    for config, setting in zip(configs, settings, strict=True):
        row = {"study": config["names"]["study"], "n": setting.n, "p": setting.p}
        if "setting" in config["names"]:
            row["setting.name"] = config["names"]["setting"]
        row |= {"sigma": setting.sigma, "snr": setting.snr}
        for part in filter(config.get, PARTS):
            row |= {part: config["names"][part], **flattened(config[part], f"{part}.")}
        always |= {key for key in row if "." in key and "_target_" not in key}
        always |= {"snr"} if setting.snr else set()
        own_groups = {k: v for k, v in config["names"].items() if k not in (*GROUPS, "setting")}
        row |= {group: name for group, name in own_groups.items() if group not in config}
        hidden = {*row, "names", "methods", "measures", "replicates"}
        row |= flattened({key: value for key, value in config.items() if key not in hidden})
        rows.append({k: json.dumps(v) if isinstance(v, list) else v for k, v in row.items()})
    keys = list(dict.fromkeys(key for row in rows for key in row))
    varies = {key for key in keys if len({repr(row[key]) for row in rows if key in row}) > 1}
    varies -= {f"{part}._target_" for part in PARTS}
    first = ["study", "setting", "n", "p", "sigma", "snr", *PARTS]
    place = {key: first.index(head) if (head := key.split(".")[0]) in first else 99 for key in keys}
    kept = sorted((key for key in keys if key in always | varies), key=place.__getitem__)
    return [{key: row.get(key) for key in kept} for row in rows]
