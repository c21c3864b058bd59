"""Which rows are the header, which are data, and which are neither."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import csv, load, measurements, notes_of

from thresreg.errors import InputError

FRAME = measurements()
NAMED = FRAME.assign(store=[f"s{i}" for i in range(40)])[["store", "x1", "x2", "y"]]
HEADER, *LINES = csv(FRAME).splitlines()


def assert_is_the_frame(data):
    np.testing.assert_array_equal(np.c_[data.X, data.y], FRAME)


def saved(**options):
    text = io.StringIO()
    np.savetxt(text, FRAME, **options)
    return text.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(header="x1 x2 y"),
        saved(header="x1,x2,y", delimiter=","),
        saved(header="x1, x2, y", fmt="%.2f"),
        saved(header="x1 x2 y", delimiter="\t", footer="that is all"),
        saved(header="Run 7\nx1 x2 y\ncm kg s", fmt="%8.2f"),
        saved(header="x1 x2 y", comments="#"),
        saved(header="x1 x2 y", comments="% "),
        saved(header="Values of y\nx1 x2 y", comments=""),
        saved(header="x1 x2 y\n-- -- ---", comments=""),
        csv(FRAME, sep=" ", decimal=","),
        "\n".join([HEADER, ",,$", *LINES]),
        "\n".join([HEADER, "%,-,-", *LINES]),
        f"```csv\n{csv(FRAME)}```\n",
    ],
    ids=lambda content: content[:20],
)
def test_names_line_up_with_their_fields(tmp_path, content):
    data = load(tmp_path, content)
    assert data.terms == ["x1", "x2"]
    assert_is_the_frame(data)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("name", ["x1", "x2"])
def test_a_name_of_two_words_is_told_by_its_place(tmp_path, name, index):
    data = load(tmp_path, FRAME.rename(columns={name: "body mass"}).to_string(index=index))
    assert "body mass" in data.terms
    assert_is_the_frame(data)


def test_a_name_of_two_words_with_no_place_is_refused(tmp_path):
    content = saved(header="body mass x2 y", comments="", fmt="%.2f")
    with pytest.raises(InputError, match=r"has 3 fields, but the header has 4.*--names"):
        load(tmp_path, content, missing="mean")
    assert_is_the_frame(load(tmp_path, content, skip=1, names=["body mass", "x2", "y"]))


def test_no_header(tmp_path):
    content = "1,2,3.5\n" + "\n".join(f"{i % 4},{i % 3},{i / 4}" for i in range(20))
    with pytest.raises(InputError, match="--no-header"):
        load(tmp_path, content, target="1")
    data = load(tmp_path, content, target="3", no_header=True)
    assert (data.terms, len(data.y)) == (["column1", "column2"], 21)
    assert len(load(tmp_path, content, target="3.5", skip=0).y) == 20


@pytest.mark.parametrize("header", ["0,1,2", "2019,2020,2021", "905,1200,77"])
def test_numbers_can_be_names(tmp_path, header):
    assert_is_the_frame(load(tmp_path, "\n".join([header, *LINES]), header.split(",")[2]))


def test_spaces_and_tabs_with_quoted_names(tmp_path):
    cars = [f'{a}   {b}    {c}\t"car no {i}"' for i, (a, b, c) in enumerate(FRAME.to_numpy())]
    assert_is_the_frame(load(tmp_path, "\n".join(cars), names=["x1", "x2", "y", "car"]))


def summary(label, statistic, decimals=2):
    values = FRAME.agg(statistic).round(decimals)
    return ",".join([label, *map(str, values)]) + "\n"


@pytest.mark.parametrize(
    "rows",
    [
        summary("Gesamt", "sum"),
        summary("", "sum", 0),
        summary("s40", "sum"),
        summary("平均", "mean", 1),
        summary("Moyenne", "mean") + summary("Écart type", "std"),
        summary("Suma", "sum") + summary("Mediana", "median") + summary("Máx", "max"),
        FRAME.describe().to_csv(header=False),
        f"Totaal,,,{FRAME['y'].sum():.2f}\n",
        f"Итого,{FRAME['x1'].sum():.2f},4.44,{FRAME['y'].sum():.2f}\n\nSource: a survey\n",
    ],
    ids=lambda rows: rows[:12],
)
def test_summaries_are_known_by_their_numbers(tmp_path, rows):
    data = load(tmp_path, csv(NAMED) + rows)
    assert_is_the_frame(data)
    assert "summary: row 42" in notes_of(data)


def test_a_total_may_stand_anywhere(tmp_path):
    header, *lines = csv(NAMED).splitlines(keepends=True)
    for place in (0, 17):
        content = [header, *lines[:place], summary("World", "sum"), *lines[place:]]
        assert_is_the_frame(load(tmp_path, "".join(content)))
    assert len(load(tmp_path, "".join(content), all_rows=True).y) == 41


def test_subtotals(tmp_path):
    blocks = [FRAME[start : start + 10] for start in range(0, 40, 10)]
    rows = [part for block in blocks for part in (block, block.sum().round(2).to_frame().T)]
    assert_is_the_frame(load(tmp_path, csv(pd.concat([*rows, FRAME.sum().to_frame().T]))))


@given(st.integers(0, 10**6), st.integers(4, 40), st.integers(2, 6), st.sampled_from([1, 3, 30]))
def test_rows_of_data_are_not_taken_for_summaries(tmp_path_factory, seed, n, p, scale):
    counts = np.random.default_rng(seed).exponential(scale, (n, p)).round()
    frame = pd.DataFrame(counts).add_prefix("x").rename(columns={"x0": "y"})
    frame.insert(0, "name", [f"s{i}" for i in range(n)])
    assert len(load(tmp_path_factory.mktemp("counts"), csv(frame)).y) == n


def factorial_with_centre_run(y):
    corners = np.array(list(product((150, 190), (2.5, 4.5), (30, 60), (0.25, 0.75))))
    frame = pd.DataFrame([*corners, corners.mean(axis=0)]).add_prefix("x")
    return frame.assign(y=[*FRAME["y"][:16], y])


DOSES = pd.DataFrame({"well": [*(f"d{i}" for i in range(11)), "stock"], "x": 2 ** np.arange(12)})


@pytest.mark.parametrize(
    "frame",
    [
        factorial_with_centre_run(22.2),
        factorial_with_centre_run(FRAME["y"][:16].mean().round(2)),
        DOSES.assign(y=np.log(DOSES["x"]).round(2)),
        DOSES.assign(y=DOSES["x"] / 1000),
        pd.concat([FRAME, FRAME.sum().to_frame().T.assign(y=21.5)]),
        pd.concat([FRAME, FRAME.mean().to_frame().T.assign(y=21.5)]),
    ],
    ids=["centre run", "centre at the mean", "doses", "proportional", "sums of x", "means of x"],
)
def test_a_real_row_that_is_like_a_summary_is_fitted(tmp_path, frame):
    assert len(load(tmp_path, csv(frame)).y) == len(frame)


def test_a_total_that_its_numbers_do_not_prove_is_kept_and_named(tmp_path):
    data = load(tmp_path, csv(NAMED) + "Total,11.5,4.2,23.1\n")
    assert len(data.y) == 41
    assert "Row 42 looks like a total" in notes_of(data)


def test_a_rating_of_average_is_data(tmp_path):
    frame = FRAME.assign(rating=["Good", "Poor"] * 19 + ["Good", "Average"])
    assert len(load(tmp_path, csv(frame[["rating", "x1", "y"]])).y) == 40


def test_a_short_row_is_named(tmp_path):
    content = "\n".join([HEADER, *LINES[:9], "9.5,19.0", *LINES[9:]])
    with pytest.raises(InputError, match=r"row 11 has 2 fields.*--short-rows"):
        load(tmp_path, content, target="x1", missing="mean")
    dropped = load(tmp_path, content, missing="drop")
    assert_is_the_frame(dropped)
    assert "too short: row 11" in notes_of(dropped)
    assert load(tmp_path, content, target="x1", missing="mean", short_rows="pad").X[9, 0] == 19


def test_a_last_column_of_remarks_may_be_left_off(tmp_path):
    content = "\n".join([HEADER + ",remark", LINES[0] + ",checked", *LINES[1:]])
    assert_is_the_frame(load(tmp_path, content, drop=["remark"]))


@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("marks", [{3: '"big', 9: 'small"'}, {3: '"big'}, {5: '5" pipe', 6: '"'}])
def test_stray_quotation_marks_swallow_no_row(tmp_path, separator, marks):
    rows = [f"{line},{marks.get(i, 'a')}" for i, line in enumerate(LINES)]
    content = "\n".join([HEADER + ",note", *rows]).replace(",", separator)
    assert_is_the_frame(load(tmp_path, content, drop=["note"]))


@pytest.mark.parametrize("cell", ["line\n" * 300, 'a, "b", c, d\n\ne, f, g, h', "1,2\n3"])
def test_a_cell_may_have_many_lines(tmp_path, cell):
    content = csv(FRAME.assign(note=["a", cell] * 20))
    assert_is_the_frame(load(tmp_path, content, drop=["note"]))
    with pytest.raises(InputError, match=f"row {content.count(chr(10)) + 1}, column 'x2'"):
        load(tmp_path, content + "1,oops,3,a\n", drop=["note"])
