import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typesetting import needs_latex, overflows

from thresreg.render.digits import decimals_for, estimate_text
from thresreg.render.latex import _wrapped, as_latex, latex_document
from thresreg.render.table import Cell, Table, as_csv, as_markdown


@given(st.text(max_size=30))
def test_any_name_keeps_a_tables_shape(text):
    table = Table("t", "Title", ["a", "b"], [[text, "1"]])
    row = as_markdown(table).split("\n")[-2]
    assert row.replace("\\\\", "").replace("\\|", "").count("|") == 3
    assert not as_csv(table).removeprefix("a,b\n").lstrip('"').startswith(("=", "+", "@"))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.186234, 0.000861, "0.18623 (0.00086)"),
        (2894.51, 65.55, "2895 (66)"),
        (33.79, 0.0997, "33.79 (0.10)"),
        (-0.00001, 0.02, "0.000 (0.020)"),
        (5.0, 0.0, "5 (0)"),
        (1.23456e-9, 2.1e-11, "1.235e-09 (2.1e-11)"),
        (0.25, np.nan, "0.25"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert estimate_text(value, error, decimals_for([value], [error])) == text


@given(st.lists(st.floats(1e-5, 9), min_size=1, max_size=7))
def test_one_number_of_decimals_shows_every_error(errors):
    decimals = decimals_for([1.0] * len(errors), errors)
    digits = [len(f"{error:.{decimals}f}".replace(".", "").lstrip("0")) for error in errors]
    assert min(digits) in (1, 2)
    assert max(digits) >= 2


@pytest.mark.parametrize(
    ("values", "errors", "texts"),
    [
        ([0, 33.79], [0, 0.5], ["0.00 (0.00)", "33.79 (0.50)"]),
        ([3e-16, 0.25], [1e-17, 0.01], ["0.000 (0.000)", "0.250 (0.010)"]),
        ([3, 0.5], [0, 0], ["3.0 (0.0)", "0.5 (0.0)"]),
        ([2e12, 0.25], [2e12, 0.01], ["2.000e+12 (2.000e+12)", "0.25 (0.01)"]),
    ],
)
def test_zeros_rounding_errors_and_outliers_leave_a_column_readable(values, errors, texts):
    decimals = decimals_for(values, errors)
    assert [estimate_text(*pair, decimals) for pair in zip(values, errors, strict=True)] == texts


def _random_table(rng, name):
    def words(most):
        letters = list("abcdefghijklmnopqrstuvwxyzMW_%&σ名    ")
        return "".join(rng.choice(letters, rng.integers(1, most)))

    columns, digits = rng.integers(1, 15), rng.integers(0, 7)
    rows = [
        [words(30)]
        + [
            Cell(f"{value:.{digits}f} ({abs(value) / 9:.{digits}f})", bold=value > 9, mark="†")
            for value in rng.normal(size=columns) * 10.0 ** rng.integers(4)
        ]
        for _ in range(rng.integers(1, 70))
    ]
    headings = {row: words(200) for row in range(0, len(rows), rng.integers(3, 80))}
    header = [words(40) for _ in range(columns + 1)]
    sentences = int(rng.integers(40))
    return Table(name, "Title", header, rows, "A note. " * sentences, settings=headings)


@needs_latex
def test_any_table_fits_a4_and_keeps_its_cells(tmp_path):
    rng = np.random.default_rng(0)
    tables = [_random_table(rng, f"t{i}") for i in range(12)]
    for table in tables:
        text = as_latex(table)
        (tmp_path / f"{table.name}.tex").write_text(text, encoding="utf-8")
        assert text.count("dagger") == len(table.rows) * (len(table.header) - 1)
    (tmp_path / "all.tex").write_text(latex_document(tables))
    assert overflows(tmp_path, tmp_path) == []


@needs_latex
@pytest.mark.parametrize(
    ("options", "packages"), [("", "booktabs"), ("twocolumn", "booktabs,longtable")]
)
def test_a_table_compiles_where_longtable_cannot_serve(tmp_path, options, packages):
    body = ""
    for name, rows, columns in [("short", 3, 2), ("long", 80, 2), ("wide", 3, 30), ("big", 80, 30)]:
        table = Table(name, "Title", ["a"] * columns, [["0.123"] * columns] * rows)
        (tmp_path / f"{name}.tex").write_text(as_latex(table))
        body += rf"\input{{{name}}}\begin{{table}}\caption{{Mine}}\input{{{name}}}\end{{table}}"
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{{packages}}}"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    overflows(tmp_path, tmp_path)
    assert (tmp_path / "all.aux").read_text().count(r"\numberline") == 8  # a caption for each


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
@pytest.mark.parametrize("size", [3, 7, 11, 19])
def test_a_page_never_breaks_inside_a_setting(tmp_path, size):
    rows = [[f"block{i // size}x", "0.1 (0.2)"] for i in range(size * (150 // size))]
    headings = {start: f"block{start // size}x" for start in range(0, len(rows), size)}
    table = Table("t", "Title", ["Method", "PE"], rows, settings=headings)
    (tmp_path / "t.tex").write_text(as_latex(table))
    (tmp_path / "all.tex").write_text(latex_document([table]))
    for words in (["pdflatex", "-halt-on-error", "all.tex"], ["pdftotext", "all.pdf"]):
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    pages = (tmp_path / "all.txt").read_text().split("\f")
    blocks = [block for page in pages for block in set(re.findall(r"block\d+x", page))]
    assert len(pages) > 3
    assert sorted(blocks) == sorted(headings.values())


def test_a_long_name_breaks_after_a_sign():
    assert _wrapped("method.sica.second_start=false", 22) == ["method.sica.second_", "start=false"]


@given(st.text("ab-=._", min_size=1, max_size=60), st.integers(1, 22))
def test_breaking_a_name_adds_nothing_to_it(name, width):
    lines = _wrapped(name, width)
    assert "".join(lines) == name
    assert max(map(len, lines)) <= width
