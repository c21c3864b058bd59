"""Workbooks, the formats of statistical packages, variables in rows, and the limits."""

import gzip
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from tables import csv, load, measurements, notes_of, write

from thresreg.errors import InputError
from thresreg.reading import limits
from thresreg.reading.formats import detection

FRAME = measurements()
SITES = FRAME.assign(site=np.repeat(["A", "B"], 20))


def book_with(frame):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in [list(frame), *frame.to_numpy().tolist()]:
        book.active.append(row)
    return book


def assert_has_the_sites(data):
    assert data.terms == ["x1", "x2", "site=B"]
    np.testing.assert_array_equal(data.X, np.c_[FRAME[["x1", "x2"]], SITES["site"] == "B"])
    np.testing.assert_array_equal(data.y, FRAME["y"])


def test_the_visible_sheet_with_the_data_is_read(tmp_path):
    book = book_with(SITES)
    old, codebook = book.create_sheet("Old", 0), book.create_sheet("Codebook", 0)
    for row in [["q", "y"], *([i, i * i] for i in range(30))]:
        old.append(row)
    for row in [["name", "meaning"], ["x1", "dose"], ["y", "response"], ["x2", "age"]]:
        codebook.append(row)
    old.sheet_state = "hidden"
    assert_has_the_sites(load(tmp_path, book.save))
    assert load(tmp_path, book.save, sheet="Old").terms == ["q"]


def test_a_merged_cell_belongs_to_each_of_its_rows(tmp_path):
    book = book_with(SITES)
    book.active.merge_cells("D2:D21")
    book.active.merge_cells("D22:D41")
    assert_has_the_sites(load(tmp_path, book.save))


def test_only_filled_cells_count_towards_the_limit(tmp_path):
    book = book_with(SITES)
    book.active["ZZ1000000"].font = openpyxl.styles.Font(bold=True)
    book.create_sheet("Notes")["ZZ1000000"] = "far away"
    assert_has_the_sites(load(tmp_path, book.save))
    book.active["BXY200000"] = "note"
    with pytest.raises(InputError, match="out to column BXY and row 200000"):
        load(tmp_path, book.save)


def test_numbers_in_a_workbook_have_no_decimal_mark_to_doubt(tmp_path):
    frame = pd.DataFrame({"x": [1.234, "2,5", 3.456, 1], "y": [1, 2, 4, 3]})
    assert list(load(tmp_path, book_with(frame).save).X[:, 0]) == [1.234, 2.5, 3.456, 1]


def stata(path):
    frame = SITES.astype({"site": "category"}).assign(day=pd.Timestamp("2024-01-31"))
    frame.to_stata(path, write_index=False, version=118)


def spss(path):
    frame = FRAME.assign(site=np.repeat([1, 2], 20))
    pyreadstat.write_sav(frame, path, variable_value_labels={"site": {1: "A", 2: "B"}})


def rds(path):
    rdata.write_rds(path, SITES.astype({"site": "category"}))


def rda(path):
    rdata.write_rda(path, {"sites": SITES.astype({"site": "category"}), "n": np.arange(3.0)})


@pytest.mark.parametrize("writer", [stata, spss, rds, rda])
def test_statistical_packages(tmp_path, writer):
    writer(tmp_path / "saved")
    assert_has_the_sites(load(tmp_path, (tmp_path / "saved").read_bytes()))


@pytest.mark.parametrize("suffix", ["rds", "rda"])
def test_r_s_falling_scaled_and_same_named_columns(tmp_path, suffix):
    """R wrote these. The workspace also holds a function and a fitted model."""
    data = load(tmp_path, (Path(__file__).parents[2] / f"fixtures/r/awkward.{suffix}").read_bytes())
    z = np.array([1, 2, 3, 4, 5, 9])
    expected = {
        "down": [6, 5, 4, 3, 2, 1],
        "a": [1, 5, 2, 6, 3, 8],
        "a (2)": [7, 1, 4, 2, 9, 3],
        "site=s": [0, 1, 0, 1, 1, 0],
        "z": (z - z.mean()) / z.std(ddof=1),
        "m.1": [1, 0, 2, 0, 3, 1],
        "m.2": [5, 3, 1, 1, 2, 7],
    }
    assert data.terms == list(expected)
    np.testing.assert_allclose(data.X.T, list(expected.values()))
    assert "were numbered: a (2)" in notes_of(data)


def test_a_labelled_target_has_its_codes(tmp_path):
    spss(tmp_path / "saved")
    assert set(load(tmp_path, (tmp_path / "saved").read_bytes(), "site").y) == {1, 2}


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"thresreg\[formats\]"):
        load(tmp_path, b"$FL2@(#) SPSS")


def test_dates_and_lists_in_parquet_are_left_out(tmp_path):
    table = pa.table(SITES).append_column("day", pa.array([2**30] * 40, pa.date32()))
    table = table.add_column(0, "vector", pa.array([[1.0, 2.0]] * 40))
    data = load(tmp_path, lambda file: pq.write_table(table, file))
    assert_has_the_sites(data)
    assert "vector (lists), day (dates)" in notes_of(data)


SAMPLES = [f"TCGA-{i}" for i in range(40)]
GENES = FRAME[["x1", "x2"]].set_axis(SAMPLES).T
RESPONSE = pd.DataFrame({"n": range(40), "sample": SAMPLES, "y": FRAME["y"], "other": FRAME["y"]})


@pytest.mark.parametrize(
    "content",
    [
        GENES.to_csv(sep="\t", index_label="gene"),
        GENES.to_csv(sep="\t", index_label=False).replace("TCGA-", "TCGA."),
        GENES.assign(about=["a kinase", "unknown"]).to_csv(),
        "!Series_title\tA study\n" + GENES.to_csv(sep="\t") + "!series_matrix_table_end\n",
        GENES.T.to_csv(),
    ],
    ids=["plain", "from R", "annotated", "GEO", "samples in rows"],
)
def test_a_response_is_joined_by_sample_name(tmp_path, content):
    response = write(tmp_path / "response", csv(RESPONSE.drop(7).sample(frac=1, random_state=0)))
    data = load(tmp_path, content, response=response)
    assert data.terms == ["x1", "x2"]
    np.testing.assert_array_equal(np.c_[data.X, data.y], FRAME.drop(7))
    assert "want of a response: TCGA" in notes_of(data)


@pytest.mark.parametrize(
    ("response", "message"),
    [
        (pd.concat([RESPONSE, RESPONSE[:1]]), "the sample 'TCGA-0' twice"),
        (RESPONSE.assign(sample="x" + RESPONSE["sample"]), "share no names"),
    ],
)
def test_a_doubtful_join_is_refused(tmp_path, response, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, GENES.T.to_csv(), response=write(tmp_path / "response", csv(response)))


def test_variables_in_rows(tmp_path):
    content = SITES.set_axis(SAMPLES).T.to_csv()
    with pytest.raises(InputError, match="--transpose"):
        load(tmp_path, content)
    assert_has_the_sites(load(tmp_path, content, transpose=True))


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="the limit is 500 MB"):
        load(tmp_path, lambda file: file.truncate(limits.MAX_BYTES + 1))
    monkeypatch.setattr(detection, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load(tmp_path, gzip.compress(b"1,2\n" * 10**6))


def test_the_limit_counts_true_cells(tmp_path, monkeypatch):
    content = csv(FRAME.assign(note="a,b,\n" * 30)) + ",,,\n\n" * 20
    monkeypatch.setattr(limits, "MAX_CELLS", 160)
    assert len(load(tmp_path, content, drop=["note"]).y) == 40
    monkeypatch.setattr(limits, "MAX_CELLS", 159)
    with pytest.raises(InputError, match="160 cells"):
        load(tmp_path, content, drop=["note"])


def test_one_long_cell_does_not_widen_the_others(tmp_path):
    content = csv(measurements(5000).assign(note=["w" * 200_000, *["a"] * 4999]))
    tracemalloc.start()
    try:
        assert len(load(tmp_path, content).terms) == 3
        assert tracemalloc.get_traced_memory()[1] < 50 * len(content)
    finally:
        tracemalloc.stop()
