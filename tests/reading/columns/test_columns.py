"""What a column holds: its type, the spelling of its numbers, and its missing values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import csv, load, measurements, notes_of

from thresreg.errors import InputError
from thresreg.tuning.folds import Part

FRAME = measurements()
RNG = np.random.default_rng(1)


def with_column(name, cells, **options):
    return csv(FRAME.assign(**{name: np.resize(np.array(cells, dtype=object), 40)}), **options)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=5),
    st.sampled_from([".2f", ",.2f", ",.4f", ".6e"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_in_any_locale(tmp_path_factory, values, form, marks):
    texts = [format(value, form) for value in values]
    spelled = [text.translate(str.maketrans(",.", marks)) for text in texts]
    content = "x;y\n" + "".join(f"{i};{text}\n" for i, text in enumerate(spelled))
    data = load(tmp_path_factory.mktemp("locale"), content, all_rows=True)
    assert list(data.y) == [float(text.replace(",", "")) for text in texts]


def test_an_ambiguous_mark_is_settled_by_a_flag_or_by_other_columns(tmp_path):
    content = "x;y\n1,234;1\n2,345;2\n3,456;4\n"
    assert load(tmp_path, content, decimal=",").X[0, 0] == 1.234
    assert load(tmp_path, content, decimal=".").X[0, 0] == 1234
    data = load(tmp_path, content.replace(";4", ";4.5"))
    assert data.X[0, 0] == 1234
    assert "Commas were read as thousands separators in x" in notes_of(data)


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("picks", [["1,2", "2,3", "1", "3"], ["3,1", "2", "1,2,4"]])
def test_ticked_boxes_say_nothing_about_the_decimal_mark(tmp_path, separator, picks):
    frame = FRAME.assign(picks=np.resize(picks, 40))
    data = load(tmp_path, csv(frame, sep=separator, float_format="%.3f"))
    np.testing.assert_array_equal(data.X[:, 0], FRAME["x1"])


def test_half_steps_with_decimal_commas_are_numbers(tmp_path):
    content = with_column("dose", [1.0, 1.5, 2.5], sep=";", decimal=",").replace("1.", "1,")
    data = load(tmp_path, content.replace("2.5", "2,5"))
    assert list(data.X[:3, 2]) == [1, 1.5, 2.5]


@pytest.mark.parametrize(
    ("name", "cells", "type", "note"),
    [
        ("plate", ["1D2", "1E3", "2D1"], "category", "--numeric"),
        ("well", ["1E2", "2E3", "4E1"], "number", "--categorical"),
        ("area", ["02134", "10001", "60614"], "category", "--numeric"),
        ("zip", ["12134", "10001", "60614"], "number", "--categorical"),
        ("visit_date", 45000 + RNG.integers(300, size=40), "dates as numbers", "Left out"),
        ("päivä", 45000 + RNG.integers(300, size=40), "number", "could be dates"),
        ("when", [20240131, 20231201, 20220615], "number", "could be dates"),
        ("start", ["2024-01-31", "2023-12-01"], "dates", "Left out"),
        ("cell_number", RNG.integers(10**4, 10**6, 40), "number", "--drop"),
        ("cell_number", RNG.permutation(40), "an identifier", "--numeric"),
        ("account_number", RNG.integers(10**5, 10**6, 40), "an identifier", "--numeric"),
        ("age", [*range(20, 58), -999, -999], "number", "--na -999"),
        ("age", [*range(20, 59), 9999], "number", "--na 9999"),
        ("age", [*range(20, 59), -1e30], "number", "--na=-1e+30"),
        ("side", ["left", "right", "left."], "category", "differ only in"),
        ("price", ["$5", "€6", "$8"], "number", "several currencies"),
        ("rate", ["5%", "0.06", "8%"], "number", "fractions"),
    ],
)
def test_a_guess_is_reported(tmp_path, name, cells, type, note):
    data = load(tmp_path, with_column(name, cells))
    assert data.record.columns[name].type == type
    assert note in notes_of(data)


@pytest.mark.parametrize(
    "cells", [range(60, 100), range(-9, 31), [0, 1], [-1, 0, 1, 2], range(30_000, 70_000, 1000)]
)
def test_ordinary_numbers_get_no_note(tmp_path, cells):
    assert not notes_of(load(tmp_path, with_column("z", list(cells))))


def test_a_flag_overrides_a_guess(tmp_path):
    data = load(tmp_path, with_column("area", ["02134", "10001"]), numeric=["area"])
    assert list(data.X[:2, 2]) == [2134, 10001]


def test_percentages_mixed_with_bare_numbers_are_refused(tmp_path):
    with pytest.raises(InputError, match="column 'rate': '10' has no percent sign"):
        load(tmp_path, with_column("rate", ["22%", "10", "5%"]))


@pytest.mark.parametrize("marker", ["..", ":", "?", "#DIV/0!", " NA "])
def test_markers_of_missing_numbers(tmp_path, marker):
    data = load(tmp_path, with_column("z", [1.5, marker, 2, 3]), missing="drop")
    assert list(data.X[:3, 2]) == [1.5, 2, 3]


@pytest.mark.parametrize("na", [["-999"], ["z=-999"], ["-999.0", "unknown"]])
def test_given_markers(tmp_path, na):
    data = load(tmp_path, with_column("z", [1, -999, 2, "NA"]), missing="mean", na=na)
    assert list(data.X[:4, 2]) == [1, 1.5, 2, 1.5]


def test_north_america(tmp_path):
    content = with_column("region", ["EU", "NA", "EU", "APAC"])
    with pytest.raises(InputError, match="--na '' if NA is a category"):
        load(tmp_path, content)
    assert "--na" in notes_of(load(tmp_path, content, missing="drop"))
    assert load(tmp_path, content, na=[""]).terms[2:] == ["region=APAC", "region=NA"]


def test_dropping_many_rows_names_the_columns_at_fault(tmp_path):
    data = load(tmp_path, with_column("z", [1, "", 2, ""]), missing="drop")
    assert len(data.y) == 20
    assert "missing values (20): 3, 5, 7, 9, 11 and 15 more" in notes_of(data)
    assert "z (20)" in notes_of(data)


def test_a_fold_is_filled_with_its_own_means(tmp_path):
    data = load(tmp_path, with_column("z", [1, 3, "", *[100] * 37]), missing="mean")
    assert data.X[2, 2] == pytest.approx(3704 / 39)
    assert data.filled_from(Part(np.arange(3)))[2, 2] == 2


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([*range(20, 58), -200, -200], [-200]),
        ([*range(20, 58), 4321, 4321], [4321]),
        ([*range(0, 3800, 100), -1234.5, -1234.5], [-1234.5]),
        ([*range(150, 188), 0, 0], [0]),
        ([*[1, 2, 3, 4] * 9, 61, 61, 62, 62], [61, 62]),
        ([*[0, 1] * 18, *[42] * 4], [42]),
        ([*range(20, 56), 777, 777, 999, 999], [777, 999]),
        ([*range(20, 56), 400, 400, 520, 520], []),
        ([0, 1, 10], []),
        ([1, 2, 4, 8, 16, 32], []),
        ([*range(20, 59), 4321], []),
    ],
)
def test_a_repeated_value_far_from_the_rest_is_named(tmp_path, cells, values):
    notes = load(tmp_path, with_column("z", cells)).notes.texts()
    assert [float(note.split("--na ")[1][:-1]) for note in notes] == values


@pytest.mark.parametrize("zero", ["$-", " $ -   ", "- €", "$-??"])
def test_the_accounting_zero(tmp_path, zero):
    data = load(tmp_path, with_column("z", ["5.10", zero, "(2.00)"]))
    assert list(data.X[:3, 2]) == [5.1, 0, -2]
    assert "in z was read as 0" in notes_of(data)


def test_flags_after_numbers(tmp_path):
    flagged = FRAME.map("{} ep".format)
    flagged.loc[5, "x1"] = ": c"
    data = load(tmp_path, csv(flagged, sep="\t"), missing="drop")
    np.testing.assert_array_equal(np.c_[data.X, data.y], FRAME.drop(5))
    assert "in x1, x2, y, as in 5.3 p, were taken for flags" in notes_of(data)
    assert load(tmp_path, with_column("z", ["7 d", "14 d"])).terms[2] == "z=7 d"
