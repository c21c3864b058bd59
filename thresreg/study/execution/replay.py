"""Running one stored fit again, in this process and with nothing caught."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from thresreg.errors import InputError
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import Outcome, evaluate
from thresreg.simulation.sample import make_sample
from thresreg.simulation.seeding import seeded_globals
from thresreg.study.builder import Builder
from thresreg.study.config.plugins import importing_from
from thresreg.study.provenance.fingerprint import Fingerprints
from thresreg.study.storage.manifest import read_manifest


@contextmanager
def prepared_fit(
    folder: Path, number: int, method: str, replicate: int, config_dirs: Sequence[Path]
) -> Iterator[Callable[[], list[Outcome]]]:
    manifest = read_manifest(folder)
    if not 1 <= number <= len(manifest["settings"]):
        raise InputError(f"--setting must be from 1 to {len(manifest['settings'])}")
    entry = manifest["settings"][number - 1]
    owners = {row: name for name, job in entry["jobs"].items() for row in job["rows"]}
    if method not in owners:
        raise InputError(f"--method must be one of {', '.join(owners)}")
    name, config = owners[method], entry["config"]
    if not 0 <= replicate < entry["jobs"][name]["replicates"]:
        raise InputError(f"--replicate must be from 0 to {entry['jobs'][name]['replicates'] - 1}")
    folders = [*config_dirs, *map(Path, manifest["config_dirs"])]
    with importing_from(folders):
        builder = Builder(Fingerprints(folders), {})
        setting, methods = builder.setting(config), config["method"]
        built = builder.method(methods[name], name, methods).part

        def fit() -> list[Outcome]:
            with seeded_globals(setting.seed, replicate, "sample"):
                return evaluate(built, make_sample(setting, Draws(setting, replicate)))

        with threadpool_limits(1):
            yield fit
