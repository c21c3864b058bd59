"""Where code comes from: this package, an installed library, or the user's own files."""

import ast
import hashlib
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from thresreg.study.keys import digest

PACKAGE = Path(__file__).parents[2].resolve()
COMPUTING = ("simulation", "tuning", "solver")  # the packages that are in every fit's digest
COMPILED = (".so", ".pyd")
SYSTEM_FOLDERS = [
    PACKAGE,
    Path(sysconfig.get_path("stdlib")).resolve(),
    *map(Path, ("/proc", "/sys", "/etc", "/bin", "/lib")),  # but /share is a home on many clusters
    *(Path(root, name) for root in ("/usr", sys.prefix) for name in ("bin", "lib", "share")),
]
SYSTEM_NAMES = {"site-packages", "dist-packages", "__pycache__"}


def file_digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def sources_digest(files: Iterable[Path]) -> str:
    """As text, so that the line ends of a checkout do not count."""
    texts = {file.relative_to(PACKAGE).as_posix(): file.read_text("utf-8") for file in files}
    return digest(texts)


def _computing_files() -> set[Path]:
    """Those packages, and what they import of the estimators and the theory."""
    found = {file for name in COMPUTING for file in PACKAGE.glob(f"{name}/**/*.py")}
    queue = list(found)
    while queue:
        text = queue.pop().read_text("utf-8")
        for name in re.findall(r"from thresreg\.((?:estimators|theory)[\w.]*) import", text):
            place = PACKAGE / name.replace(".", "/")
            files = set(place.glob("*.py")) if place.is_dir() else {place.with_suffix(".py")}
            queue += files - found
            found |= files
    return found


# Both are read on import, since a later edit does not change the code that is running.
# NumPy's version counts because the random streams depend on it.
SIMULATION_CODE = digest([np.__version__, sources_digest(_computing_files())])
ESTIMATOR_CODE = sources_digest([*PACKAGE.glob("estimators/**/*.py"), *PACKAGE.glob("theory/*.py")])
WORKER_CODE = digest([SIMULATION_CODE, sys.version_info[:2]])  # workers are sent bytecode


def top_level(module: str) -> str:
    return module.partition(".")[0]


def location(package: str) -> Path | None:
    """The file or folder of a top-level module, found without importing it."""
    if package in sys.modules:
        attributes = getattr(sys.modules[package], "__dict__", {})
        folders, file = attributes.get("__path__"), attributes.get("__file__")
    elif spec := find_spec(package):
        folders, file = spec.submodule_search_locations, spec.origin if spec.has_location else None
    else:
        return None
    found = next(iter(folders or ()), file)
    return Path(found).resolve() if found else None


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, a library or the system, and not to the user's project."""
    real = path.resolve()
    in_system = any(p.is_relative_to(folder) for p in (path, real) for folder in SYSTEM_FOLDERS)
    in_numba_cache = path.suffix in (".nbi", ".nbc")
    return in_system or in_numba_cache or not SYSTEM_NAMES.isdisjoint(real.parts)


@cache
def _installed_in(folder: Path) -> set[str]:
    """What pip has put in a folder, as it does with --target for a folder on PYTHONPATH."""
    records = (record.read_text("utf-8") for record in folder.glob("*.dist-info/RECORD"))
    return {re.split("[/,]", line)[0] for record in records for line in record.splitlines()}


def is_local(module: str) -> bool:
    """Whether a module is the user's own, and not an installed one."""
    package = top_level(module)
    if package == "__main__":
        return True
    place = location(package)
    if place is None:  # built into Python, absent, or made while the program ran
        return package in sys.modules and package not in sys.stdlib_module_names
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    compiled = str(file or place).endswith(COMPILED)
    return not (compiled or is_installed(place) or place.name in _installed_in(place.parent))


def source_files(package: str) -> list[Path]:
    place = location(package)
    if place is None:
        return []
    if not place.is_dir():
        return [place]
    return sorted(file for file in place.rglob("*") if file.suffix in (".py", *COMPILED))


def imported_packages(files: Iterable[Path]) -> Iterator[str]:
    for file in files:
        with suppress(SyntaxError, ValueError):  # the worker that imports it will say so
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (top_level(alias.name) for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    yield top_level(node.module)


def _distributions(package: str) -> list[metadata.Distribution]:
    try:
        return [metadata.distribution("scikit-learn" if package == "sklearn" else package)]
    except metadata.PackageNotFoundError:  # the full search is slow
        names = metadata.packages_distributions().get(package, [])
        return [metadata.distribution(name) for name in sorted(names)]


def library_version(package: str) -> str:
    """A release's number. What was installed from a folder or from git is known by its files."""
    if package in sys.stdlib_module_names or location(package) is None:
        return ""
    found = _distributions(package)
    if found and not any(one.read_text("direct_url.json") for one in found):
        return " ".join(one.version for one in found)
    return digest([file_digest(file) for file in source_files(package)])
