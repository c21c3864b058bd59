"""The packages depend on each other in one direction, and none depends on a paper."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from importlinter.cli import lint_imports

ROOT = Path(__file__).parent.parent
GENERAL = ("simulation", "study", "evidence", "render", "report")


def test_the_import_contracts_hold():
    with patch("logging.config.dictConfig"):  # which would silence our logger for later tests
        assert lint_imports(str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_no_general_module_names_a_study():
    names = re.compile(r"diabetes|zheng_fan_lv|fan_li|[\"'](paper|claims)[\"']", re.IGNORECASE)
    files = [file for package in GENERAL for file in (ROOT / "thresreg" / package).rglob("*.py")]
    assert len(files) > 40
    assert [file.name for file in files if names.search(file.read_text(encoding="utf-8"))] == []


def test_a_study_runs_and_reports_without_the_papers(tmp_path):
    shutil.copytree(
        ROOT / "thresreg", tmp_path / "thresreg", ignore=shutil.ignore_patterns("papers")
    )
    shutil.copytree(
        ROOT / "conf", tmp_path / "conf", ignore=shutil.ignore_patterns("zheng*", "paper.*")
    )
    for file in list(tmp_path.glob("conf/*/*.yaml")):
        if re.search("thresreg.papers|Diabetes", file.read_text(encoding="utf-8")):
            file.unlink()
    program = (
        "import thresreg; assert thresreg.__file__.startswith(__import__('os').getcwd())\n"
        "words = 'n=40,60 p=20 signal=leading methods=[ridge,oracle] measures=[pe] replicates=3'\n"
        "thresreg.run_study(words + ' n_jobs=1 ridge.tuning=none', 'out')"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out/figures/sweep_1.png").exists()
