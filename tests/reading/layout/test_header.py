"""Headers of several rows, and what may stand above and below a table."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from tables import csv, load, measurements, notes_of

from thresreg.errors import InputError

FRAME = measurements().assign(x3=measurements(seed=1)["x1"], x4=measurements(seed=2)["x2"])
FRAME = FRAME[["x1", "x2", "x3", "x4", "y"]]
BODY = csv(FRAME, header=False)
NAMED = csv(FRAME.assign(place=[f"p{i}" for i in range(40)])[["place", *FRAME]])
JOINED = ["Before weight", "Before waist", "After weight", "After waist"]


def assert_is_the_frame(data):
    np.testing.assert_array_equal(np.c_[data.X, data.y], FRAME)


@pytest.mark.parametrize(
    ("header", "terms"),
    [
        ("Before,,After,,y\nweight,waist,weight,waist,", JOINED),
        ("A trial,,,,\nBefore,,After,,\nweight,waist,weight,waist,y\nkg,cm,kg,cm,s", JOINED),
        ("Before,Before,After,After,Outcome\nweight,waist,weight,waist,y", JOINED),
        ("a,,b,,y\n2010,2020,2010,2020,", ["a 2010", "a 2020", "b 2010", "b 2020"]),
        ("a,,,,y\nb,,c,,\nd,e,d,e,", ["a b d", "a b e", "a c d", "a c e"]),
        ("a,b,Rate,,y\nOpen,Open,c,d,Open", ["a Open", "b Open", "Rate c", "Rate d"]),
        ("Before,,After,,\na,b,c,d,y", ["a", "b", "c", "d"]),
    ],
)
def test_names_are_joined_only_where_one_row_is_not_enough(tmp_path, header, terms):
    data = load(tmp_path, f"{header}\n{BODY}")
    assert data.terms == terms
    assert_is_the_frame(data)


@pytest.mark.parametrize("first", ["1,2,3,4,5", "2010,2020,2011,2021,7"])
def test_a_row_of_data_never_mends_a_header(tmp_path, first):
    with pytest.raises(InputError, match="two columns are named 'a'"):
        load(tmp_path, f"a,a,b,c,y\n{first}\n{BODY}")


def test_merged_headings_and_footnotes_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    top = [
        ["Table 3"],
        ["Place", "Before", None, "After", None, "y"],
        [None, *["weight", "waist"] * 2],
    ]
    rows = [[f"p{i}", *row] for i, row in enumerate(FRAME.to_numpy().tolist())]
    for row in [*top, *rows, [], ["Notes"], [1, "Provisional"], ["Source:", "a survey"], ["ONS"]]:
        book.active.append(row)
    for cells in ("A2:A3", "B2:C2", "D2:E2", "F2:F3"):
        book.active.merge_cells(cells)
    data = load(tmp_path, book.save)
    assert data.terms == JOINED
    assert_is_the_frame(data)
    assert load(tmp_path, book.save, "after weight").y[0] == FRAME["x3"][0]


def test_the_columns_of_a_pandas_multi_index(tmp_path):
    names = pd.MultiIndex.from_tuples([*(name.split() for name in JOINED), ("y", "")])
    data = load(tmp_path, FRAME.set_axis(names, axis=1).to_csv())
    assert data.terms == JOINED
    assert_is_the_frame(data)


@pytest.mark.parametrize("count", [20, 103, 1500])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_a_long_preamble(tmp_path, count, separator):
    preamble = "".join(f"setting {i} = some text, and more\n" for i in range(count))
    data = load(tmp_path, preamble + csv(FRAME, sep=separator))
    assert_is_the_frame(data)
    assert data.rows[0] == count + 2


@pytest.mark.parametrize(
    "row", ["(1),(2),(3),(4),(5),(6)", "1,2,3,4,5,6", ",2021,2021,2020,2021,2021"]
)
def test_column_numbers_and_years_under_the_header(tmp_path, row):
    data = load(tmp_path, NAMED.replace("\n", f"\n{row}\n", 1))
    assert_is_the_frame(data)
    assert "labels: row 2" in notes_of(data)


def test_a_row_of_data_may_count_up(tmp_path):
    assert len(load(tmp_path, csv(FRAME).replace("\n", "\n1,2,3,4,5\n", 1)).y) == 41


@pytest.mark.parametrize("top", ["Annual,,,,\nx1,x2,x3,x4,y", "\nu,v,w,s,t", "\nAnnual\nu,v,w"])
def test_a_second_table_is_named(tmp_path, top):
    content = f"{csv(FRAME)}{top}\n600,70,1,2,1900\n570,55,3,4,1700\n"
    first = 42 + top.startswith("\n")
    with pytest.raises(
        InputError, match=f"second table starts at row {first}; --drop-rows {first}-"
    ):
        load(tmp_path, content, missing="drop")
    assert_is_the_frame(load(tmp_path, content, drop_rows=[range(first, 999)]))


def test_rows_are_dropped_by_their_numbers_in_the_file(tmp_path):
    content = "A title\n\n" + csv(FRAME)
    data = load(tmp_path, content, drop_rows=[range(4, 5), range(10, 13)])
    np.testing.assert_array_equal(data.y, FRAME["y"].drop([0, 6, 7, 8]))
    with pytest.raises(InputError, match="names row 3, which is not in the table"):
        load(tmp_path, content, drop_rows=[range(3, 4)])


def test_a_table_is_never_taken_for_the_preamble_of_what_follows_it(tmp_path):
    notes = "".join(f"Note {i}: made up, rounded, checked, and saved\n" for i in range(15))
    assert_is_the_frame(load(tmp_path, csv(FRAME, sep="\t") + notes))
    with pytest.raises(InputError, match="second table starts at row 43"):
        load(tmp_path, csv(FRAME[["x1", "x2", "y"]]) + "\n" + csv(FRAME.add_prefix("other ")))
