import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typesetting import needs_latex, overflows

from thresreg.render.digits import decimals_for, estimate_text
from thresreg.render.latex import as_latex, latex_document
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
    assert estimate_text(value, error, *decimals_for([error])) == text


@given(st.lists(st.floats(1e-5, 9), min_size=1, max_size=7))
def test_every_error_shows_one_or_two_digits(errors):
    for error, decimals in zip(errors, decimals_for(errors), strict=True):
        assert len(f"{error:.{decimals}f}".replace(".", "").lstrip("0")) in (1, 2)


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
