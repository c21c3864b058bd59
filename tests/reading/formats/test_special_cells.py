"""What workbooks and statistical packages hold besides plain numbers and text."""

from datetime import time, timedelta

import numpy as np
import openpyxl
import pyreadstat
import pytest
from tables import load, measurements, notes_of

from thresreg.errors import InputError

FRAME = measurements()
CODED = FRAME.assign(g=np.resize([1, 2, 8], 40))


def workbook(frame):
    book = openpyxl.Workbook()
    for row in [list(frame), *frame.to_numpy(object).tolist()]:
        book.active.append(row)
    return book


def spss(path, frame, labels):
    pyreadstat.write_sav(frame, path, variable_value_labels={"g": labels})
    return path.read_bytes()


def test_hidden_rows_are_read_and_named(tmp_path):
    book = workbook(FRAME)
    book.active.row_dimensions[5].hidden = book.active.row_dimensions[9].hidden = True
    data = load(tmp_path, book.save)
    assert len(data.y) == 40
    assert "Hidden rows were read too: 5, 9;" in notes_of(data)


@pytest.mark.parametrize(
    ("cell", "seconds"), [(lambda i: timedelta(hours=i), 3600), (lambda i: time(0, i, i), 61)]
)
def test_durations_are_seconds(tmp_path, cell, seconds):
    data = load(tmp_path, workbook(FRAME.assign(z=list(map(cell, range(40))))).save)
    np.testing.assert_array_equal(data.X[:, 2], seconds * np.arange(40))
    assert "durations in z were read as seconds" in notes_of(data)


def test_times_of_day_stay_categories(tmp_path):
    data = load(tmp_path, workbook(FRAME.assign(z=[time(8), time(14, 30)] * 20)).save)
    assert data.terms[2] == "z=14:30:00"


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_may_repeat(tmp_path, version):
    labels = {"g": {1: "yes", 2: "other", 8: "other"}}
    data = load(
        tmp_path,
        lambda f: CODED.to_stata(f, write_index=False, value_labels=labels, version=version),
    )
    assert data.terms[2:] == ["g=other", "g=other (2)"]
    np.testing.assert_array_equal(data.X[:, 3], CODED["g"] == 8)


@pytest.mark.parametrize("labels", [{8: "Don't know"}, {1: "bad", 2: "good", 8: "Don't know"}])
def test_a_code_that_is_read_as_a_number_is_shown_with_its_label(tmp_path, labels):
    content = spss(tmp_path / "saved", CODED, labels)
    assert "8 (Don't know) were read as numbers in g" in notes_of(load(tmp_path, content, "g"))
    assert set(load(tmp_path, content, "g", na=["8"], missing="drop").y) == {1, 2}


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1", "latin_1", "windows-1252"])
def test_spss_text_in_a_stated_encoding(tmp_path, encoding):
    content = spss(tmp_path / "saved", CODED, {1: "a", 2: "b", 8: "gr@n"}).replace(
        b"r@n", b"r\xfcn"
    )
    assert load(tmp_path, content, encoding=encoding).terms[3] == "g=grün"
    with pytest.raises(InputError, match="needs another --encoding"):
        load(tmp_path, content)


def test_rs_integer64(tmp_path):
    """As saveRDS(ascii=TRUE) writes a data frame whose y has the class of the package bit64."""

    def text(*words):
        return f"16 {len(words)} " + " ".join(f"262153 {len(word)} {word}" for word in words)

    def attribute(name, value):
        return f"1026 1 262153 {len(name)} {name} {value}"

    bits = " ".join(map(repr, np.array([5, 7, -(2**63), 2**40]).view(float).tolist()))
    parts = [
        "A 2 262146 131840 787 2 14 4 1 2 3 5 782 4",
        bits,
        attribute("class", text("integer64")),
    ]
    parts += ["254", attribute("names", text("x", "y")), attribute("class", text("data.frame"))]
    parts += [attribute("row.names", "13 2 NA -4"), "254 "]
    data = load(tmp_path, " ".join(parts).replace(" ", "\n"), missing="drop")
    assert list(data.y) == [5, 7, 2**40]


@pytest.mark.parametrize("first", ["1.5 1:0 2:0.5", "-1 3:1\n+1 2:1 7:1e-3", "2 qid:1 1:0.2"])
def test_libsvm_is_named(tmp_path, first):
    with pytest.raises(InputError, match="it is a libsvm file"):
        load(tmp_path, f"{first}\n3 1:1 2:1\n", "1", no_header=True)
