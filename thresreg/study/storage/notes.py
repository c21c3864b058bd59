"""Sentences on what a reader of the report must know about the stored rows."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from thresreg.phrases import listed
from thresreg.study.keys import Config
from thresreg.study.provenance.input_files import FIT, changed_files
from thresreg.study.storage.store import StoredRow

SLOW_FACTOR, SLOW_SECONDS = 20, 5.0  # a slow fit exceeds both this many medians and this time
LISTED = 10


class Placed(NamedTuple):
    """A stored record, as a row of one of the study's settings."""

    setting: int
    record: StoredRow
    code: str | None  # that the manifest expects; format 1 does not say
    measures: dict[str, str]  # the setting's, by their keys


def missing_shards(manifest: Config, present: set[tuple[str, int]]) -> list[str]:
    """Those that lack any of their fits. `present` holds each stored fit's job and replicate."""
    count = manifest.get("shards")
    if not count:
        return []
    numbers = {
        replicate % count + 1
        for entry in manifest["settings"]
        for job in entry["jobs"].values()
        for replicate in range(job["replicates"])
        if (job["key"], replicate) not in present
    }
    return [f"{number}/{count}" for number in sorted(numbers)]


def _other_code(manifest: Config, rows: list[Placed]) -> Iterator[str]:
    expected, first_seen, stale = manifest.get("measure_codes", {}), dict[str, str](), []
    changed = changed_files([row.record for row in rows], manifest.get("files", {}))
    for _, record, code, measures in rows:
        code = code or first_seen.setdefault(record.job, record.code)
        owners = {label.partition(".")[0] for label in changed(record)}
        owners |= {k for k, own in record.measure_codes.items() if own != expected.get(k)}
        if record.code != code or FIT in owners:
            stale.append([record.method])
        elif keys := owners & measures.keys():
            stale.append([f"the measure {measures[key]}" for key in keys])
    if stale:
        names = listed(sorted({name for names in stale for name in names}), LISTED)
        yield (
            f"Stale: {len(stale):,} of {len(rows):,} results were made by other code, and kept "
            f"with stale=keep or edited during the run ({names}). stale=recompute replaces them."
        )


def _faulty_measures(rows: list[Placed]) -> Iterator[str]:
    errors: dict[str, list[tuple[str, str]]] = defaultdict(list)
    absent: Counter[str] = Counter()
    for _, record, code, measures in rows:
        for key, name in measures.items():
            if key in record.measure_errors:
                errors[name].append((record.method, record.measure_errors[key]))
            elif code and not record.error and key not in record.measure_codes:
                absent[name] += 1
    for name, found in errors.items():
        methods = listed(dict.fromkeys(method for method, _ in found), LISTED)
        yield (
            f"The measure {name} failed on {len(found):,} of the results of {methods}, which keep "
            f"their other measures. The first error: {found[0][1]}"
        )
    for name, count in absent.items():
        yield f"Unfinished: the measure {name} lacks {count:,} of its values. Run the study again."


def _slow_fits(rows: list[Placed]) -> Iterator[str]:
    """The note gives no times, so that the report is the same in every run."""
    times = defaultdict(list)
    for row in rows:
        if row.record.seconds is not None:
            times[row.record.job].append(row.record.seconds)
    limits = {job: max(SLOW_SECONDS, SLOW_FACTOR * median(own)) for job, own in times.items()}
    slow = [
        f"{record.method} (setting {setting}, replicate {record.replicate})"
        for setting, record, _, _ in rows
        if record.seconds is not None and record.seconds > limits[record.job]
    ]
    if slow:
        fits = listed(slow, LISTED)
        yield f"Over {SLOW_FACTOR} times as slow as the method's median fit: {fits}."


def notes_on(manifest: Config, rows: list[Placed]) -> list[str]:
    notes = [*manifest.get("notes", ())]
    notes += [*_other_code(manifest, rows), *_faulty_measures(rows), *_slow_fits(rows)]
    if shards := missing_shards(manifest, {(row.record.job, row.record.replicate) for row in rows}):
        named = listed(shards, LISTED)
        notes.append(
            f"Shards that are missing or unfinished: {named}. thresreg merge joins shards."
        )
    return notes
