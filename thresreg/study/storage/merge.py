"""Joining the folders of a study's shards into one run."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from thresreg.errors import InputError
from thresreg.files import write_atomically
from thresreg.phrases import listed
from thresreg.study.keys import Config, flattened, measure_keys
from thresreg.study.provenance.input_files import as_read, input_labels
from thresreg.study.storage.manifest import (
    MANIFEST,
    PUBLISHED,
    read_manifest,
    write_manifest,
)
from thresreg.study.storage.notes import missing_shards
from thresreg.study.storage.store import Store, StoredRow, by_cell


class Source(NamedTuple):
    folder: Path
    manifest: Config
    records: list[StoredRow]  # of the study that the manifest describes


def read_source(folder: Path) -> Source:
    manifest = read_manifest(folder)
    if manifest["format_version"] == 1:
        raise InputError(f"{folder} is of an older format; run its study there once to update it")
    keys = {job["key"] for entry in manifest["settings"] for job in entry["jobs"].values()}
    records = [record for record in Store(folder).records() if record.job in keys]
    # A run that was killed has not yet entered the files that its parts read.
    inputs = input_labels(record.files for record in records)
    files = {k: as_read(stored) for r in records for k, stored in r.files.items() if k in inputs}
    return Source(folder, manifest | {"files": files | manifest.get("files", {})}, records)


def _codes(source: Source) -> dict[tuple[str, str], set[str]]:
    """By the name and key of each method and measure: the code it should have, and any it has."""
    names, codes = {}, defaultdict(set)
    for entry in source.manifest["settings"]:
        for name, job in entry["jobs"].items():
            names[job["key"]] = name
            codes[name, job["key"]].add(job["code"])
        for name, key in measure_keys(entry["config"]).items():
            names[key] = f"the measure {name}"
            codes[names[key], key].add(source.manifest["measure_codes"][key])
    for record in source.records:
        for key, code in {record.job: record.code, **record.measure_codes}.items():
            if key in names:
                codes[names[key], key].add(code)
    return codes


def _study_difference(ours: list[Config], theirs: list[Config]) -> str | None:
    for one, other in zip(ours, theirs, strict=False):
        left, right = flattened(one["config"]), flattened(other["config"])
        for key in dict.fromkeys(["seed", *left, *right]):
            if left.get(key) != right.get(key):
                return f"{key} is {left.get(key)} in one and {right.get(key)} in the other"
        if _fits(one) != _fits(other):
            return "their methods, replicates or data files differ"
    if len(ours) != len(theirs):
        return f"one has {len(ours):,} settings and the other {len(theirs):,}"
    return None


def _fits(entry: Config) -> list[Any]:
    return [(job["key"], job["replicates"]) for job in entry["jobs"].values()]


def check_alike(sources: Sequence[Source]) -> None:
    first, codes = sources[0], _codes(sources[0])
    for other in sources[1:]:
        both = f"{first.folder} and {other.folder}"
        if difference := _study_difference(first.manifest["settings"], other.manifest["settings"]):
            raise InputError(f"{both} hold different studies: {difference}")
        theirs = _codes(other)
        if names := sorted({name for name, key in codes if codes[name, key] != theirs[name, key]}):
            raise InputError(f"{both} were made by different code, for {listed(names)}")
    files = _files(sources)
    differing = {
        label.partition(".")[2]
        for source in sources
        for label, digest in source.manifest["files"].items()
        if digest != files[label]
    }
    if differing:
        named = listed(sorted(differing))
        raise InputError(f"the folders hold results of different versions of {named}")


def _files(sources: Sequence[Source]) -> dict[str, str]:
    """The digests of the files that the parts read."""
    return dict(sorted(item for one in sources for item in one.manifest["files"].items()))


def merge_into(out: Path, sources: Sequence[Source]) -> list[str]:
    """`out` is claimed, and keeps any results that it has. Returns the shards that are missing."""
    held = [read_source(out)] if (out / MANIFEST).exists() else []
    check_alike([*sources, *held])
    before = by_cell(record for source in held for record in source.records)
    cells = by_cell([*before.values(), *(r for source in sources for r in source.records)])
    shards = max(source.manifest["shards"] or 0 for source in (*sources, *held))
    manifest = sources[0].manifest | {"shards": shards, "files": _files([*sources, *held])}
    missing = missing_shards(manifest, {(job, replicate) for job, replicate, _ in cells})
    write_manifest(out, manifest | {"shards": shards if missing else None})
    store = Store(out)
    store.add(record for cell, record in cells.items() if _adds_to(before.get(cell), record))
    store.flush()
    if (published := sources[0].folder / PUBLISHED).is_file():
        write_atomically(out / PUBLISHED, published.read_bytes())
    return missing


def _adds_to(held: StoredRow | None, joined: StoredRow) -> bool:
    return held is None or (held.error, held.measures.keys()) != (
        joined.error,
        joined.measures.keys(),
    )
