"""Which published values a run is compared with, and keeping them in its folder."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from thresreg.errors import InputError
from thresreg.evidence.matching import Match, Matcher
from thresreg.evidence.published import Published, read_published
from thresreg.files import write_atomically
from thresreg.report.declaration import AUTO, Declaration, declaration_of
from thresreg.study.config.groups import BUNDLED
from thresreg.study.keys import Config
from thresreg.study.storage.manifest import PUBLISHED, read_manifest


@dataclass(frozen=True)
class Counterparts:
    published: Published
    matches: list[Match]


def locate(name: str, manifest: Config) -> Path:
    """A file's path, or the stem of one under published/ in a config folder."""
    folders = [Path(folder) for folder in manifest["config_dirs"]]
    bases = [base for f in folders for base in (f / "published", f / "study", f, f.parent)]
    for base in (*bases, Path(), BUNDLED / "published"):
        for file in (base / Path(name).expanduser(), base / f"{name}.csv"):
            if file.is_file():
                return file
    raise InputError(
        f"report.published={name}: there is no such file, in the working directory "
        "or under published/ in a config folder"
    )


def every_row_of(file: Path, manifest: Config) -> Counterparts:
    published = read_published(file)
    return Counterparts(published, Matcher(manifest).every_row(published))


def named_values(file: Path, manifest: Config, declared: Declaration) -> Counterparts:
    published, matcher = read_published(file), Matcher(manifest, declared.compared)
    match = matcher.those_present if declared.partial else matcher.every_row
    return Counterparts(published, match(published))


def _bundled_values(manifest: Config, lenient: bool) -> Counterparts | None:
    """A bundled CSV applies to any run that has the settings which its YAML lists."""
    for file in sorted((BUNDLED / "published").glob("*.yaml")):
        matcher = Matcher(manifest, yaml.safe_load(file.read_bytes())["compared"], lenient)
        if lenient or matcher.preferred:
            published = read_published(file.with_suffix(".csv"))
            if matches := matcher.those_present(published):
                return Counterparts(published, matches)
    return None


def counterparts(folder: Path, manifest: Config, lenient: bool = False) -> Counterparts | None:
    """The run's published values, matched to its cells.

    With `lenient`, a bundled paper's values also apply to a setting that departs from the paper's
    in another key, such as sigma. `thresreg check` uses that to fail such a run.
    """
    declared, kept = declaration_of(manifest), folder / PUBLISHED
    if declared.has_published_file:
        file = kept if kept.is_file() else locate(str(declared.published), manifest)
        return named_values(file, manifest, declared)
    if kept.is_file():  # put there by `check --published`
        return every_row_of(kept, manifest)
    return _bundled_values(manifest, lenient) if declared.published == AUTO else None


def keep_published(folder: Path, manifest: Config) -> None:
    """Copy in the values that a study names. Call it before its manifest replaces the last one."""
    declared = declaration_of(manifest)
    if declared.has_published_file:
        write_atomically(folder / PUBLISHED, locate(str(declared.published), manifest).read_bytes())
        return
    with suppress(InputError):  # a new folder has no manifest
        if declaration_of(read_manifest(folder)).has_published_file:
            (folder / PUBLISHED).unlink(missing_ok=True)
