"""Compiling a report's LaTeX tables."""

import re
import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def overflows(tables, scratch):
    """LaTeX's complaints that something in all.tex, an A4 article, is too wide or too long."""
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode"]
    done = subprocess.run(
        [*words, f"-output-directory={scratch}", "all.tex"], cwd=tables, capture_output=True
    )
    log = done.stdout.decode("latin-1")
    assert done.returncode == 0, log[-2000:]
    return re.findall(r"Overfull .*|Float too large.*", log)
