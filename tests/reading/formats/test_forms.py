"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_diabetes
from tables import csv, load, measurements, write

from thresreg.errors import InputError
from thresreg.papers.zheng_fan_lv.diabetes import PREDICTORS, quadratic_diabetes
from thresreg.reading.formats import parsing
from thresreg.reading.plain import read_plain

FRAME = pd.DataFrame(
    {
        "Größe": [1.5, -2.25, 1234.5, 0.125, 7.0, 3.5],
        "900": [1, 0, 12, 7, 3, 4],
        "site": ["a b", "c", "a b", "c", "a b", "a b"],
        "Final score": [0.5, 1.25, -3.0, 4.75, 2.0, 1.0],
    }
)
CSV = FRAME.to_csv(index=False)
HEADER, *LINES = CSV.splitlines()


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("folder/table.csv", CSV)
        archive.writestr("__MACOSX/folder/._table.csv", "")


def workbook(file):
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        pd.DataFrame({"About": ["Notes on the data"]}).to_excel(writer, sheet_name="Notes")
        FRAME.rename(columns={"900": 900}).to_excel(
            writer, sheet_name="Data", startrow=2, startcol=1
        )
        writer.sheets["Data"]["A1"] = "A title"


FORMS = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "old Mac lines": CSV.replace("\n", "\r"),
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": CSV.replace("1234.5", '"1,234.5"').replace("-2.25", "−2.25"),
    "declared delimiter": "sep=|\n" + FRAME.to_csv(index=False, sep="|"),
    "blank rows": "\n" + CSV.replace("\n", "\n\n,,,\n"),
    "title": "Final score, by site, in 2020\n# exported\n" + CSV,
    "footer": CSV + "Total,27,,6.5\nSource: our own survey\n",
    "header twice": "\n".join([HEADER, *LINES[:3], HEADER, *LINES[3:]]),
    "target in other case": CSV.replace("Final score", " FINAL  score "),
    "target with underscores": CSV.replace("Final score", "final_score"),
    "spaces and trailing delimiters": CSV.replace(",", " , ").replace("\n", ",\n"),
    "R's write.csv": FRAME.to_csv(),
    "R's write.table": FRAME.to_csv(sep=" ", index_label=False),
    "identifiers": FRAME.assign(name=list("uvwxyz"), patient_id=range(6)).to_csv(index=False),
    "pandas' to_string": FRAME.replace("a b", "a").to_string(),
    "left-aligned": "".join(
        "".join(f"{cell:<14}" for cell in line.split(",")) + "\n"
        for line in CSV.replace("a b", "a").splitlines()
    ),
    "commented header": "# Made by a script, on Monday\n# " + CSV,
    "comments": "# Final score, in points\n" + CSV.replace("\n7.0", "\n# checked\n7.0") + "# end\n",
    "units": "\n".join([HEADER, "cm,count,,points", *LINES]),
    "padded quotes": CSV.replace("a b", '"a b"').replace(",", ", "),
    "long footnote": CSV + "Note: rows, columns, names, values, and all, are made up\n",
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode("utf-16")),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
    "zip": zipped,
    "Excel": workbook,
    "Parquet": FRAME.set_axis(list("uvwxyz")).to_parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_same_numbers_as_the_clean_file(tmp_path, form):
    data = load(tmp_path, FORMS[form], "Final score")
    assert data.terms == ["Größe", "900", "site=c"]
    np.testing.assert_array_equal(data.X, np.c_[FRAME["Größe"], FRAME["900"], FRAME["site"] == "c"])
    np.testing.assert_array_equal(data.y, FRAME["Final score"])


@pytest.mark.parametrize("form", FORMS)
def test_the_way_of_large_files_gives_the_same_numbers(tmp_path, monkeypatch, form):
    monkeypatch.setattr(parsing, "LARGE", 0)
    test_same_numbers_as_the_clean_file(tmp_path, form)


@pytest.mark.parametrize(
    ("cell", "value"), [("NA", None), ("1e3", 1000), ("$5", 5), ("(2.5)", -2.5)]
)
def test_a_large_file_is_not_judged_by_its_sample_alone(tmp_path, monkeypatch, cell, value):
    monkeypatch.setattr(parsing, "LARGE", 0)
    monkeypatch.setattr(parsing, "SAMPLED", 0)
    frame = measurements().astype(object)
    frame.loc[1, "x2"] = cell
    expected = frame["x2"].drop(1).mean() if value is None else value
    assert load(tmp_path, csv(frame), missing="mean").X[1, 1] == pytest.approx(expected)


@pytest.mark.parametrize("target", ["x1", "x2", "y"])
@pytest.mark.parametrize("rows", [slice(None), slice(1, None)])
def test_a_large_matrix_whichever_column_is_the_target(tmp_path, monkeypatch, target, rows):
    monkeypatch.setattr(parsing, "LARGE", 0)
    monkeypatch.setattr(parsing, "BLOCK", 100)
    frame = measurements()
    if rows.start:
        frame.loc[0, target] = np.nan
    data = load(tmp_path, csv(frame), target, missing="drop")
    np.testing.assert_array_equal(data.X, frame.drop(columns=target)[rows])
    np.testing.assert_array_equal(data.y, frame[target][rows])


def test_the_record_says_how_the_file_was_read(tmp_path):
    content = "A title\nname;share;size;y\na;5%;1.200,5;1\nb;7%;n/a;2\nc;9%;3,25;4\nd;8%;1;3\n"
    record = load(tmp_path, content.encode("utf-16"), missing="drop").record
    assert record.describe() == (
        "semicolon-separated text, UTF-16, header in row 2, 1 row passed over; "
        "columns: 3 numeric with decimal commas, 1 left out"
    )
    assert record.layout.passed_over == {"a title": [1]}
    name, share, size, _ = record.columns.values()
    assert (name.type, share.percent, share.range) == ("an identifier", True, (0.05, 0.09))
    assert (size.decimal, size.missing) == (",", ("n/a",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0.125", "oops"), "row 5, column 'Größe': 'oops' is not a number"),
        (CSV.replace("0.125", "1_0"), "'1_0' is not a number"),
        (CSV.replace("0.125", "inf"), "row 5, column 'Größe': 'inf' is infinite"),
        (CSV.replace("0.125", "NA"), "row 5, column 'Größe': the value is missing"),
        (CSV.replace("7,c", "7,"), "row 5, column 'site': the value is missing"),
        (CSV.replace("0.125", "0,125"), "row 5 has 5 fields, but the header has 4"),
        (CSV.replace("0.125", '"0.125'), "line 5: a quotation mark is never closed"),
        (CSV.replace("Final score", "Finale score"), "did you mean 'Finale score'"),
        (CSV.replace("900", "site"), "two columns are named 'site'"),
        (CSV.replace("900", ""), "column 2 has values but no name"),
        (CSV.replace("4.75", "high"), "the target must be numeric"),
        ("x;Final score\n1,234;1\n2,345;2\n3,456;3\n", "decimal mark or a thousands separator"),
        (CSV.encode().replace(b"7,c", b"7,\xe9"), "line 5 is not valid UTF-8"),
        (HEADER, "needs a header and rows"),
        ("", "needs a header and rows"),
        ("\n".join(LINES), "looks like data, not names; give --no-header"),
        (b"\x1f\x8b\x08\x00" + bytes(range(256)), "not a sound gzip file"),
        (gzip.compress(CSV.encode())[:-12], "not a sound gzip file"),
        (bytes(range(256)), "it is not text"),
        (FRAME.to_json(orient="records"), "it is JSON"),
        (FRAME.to_html(), "it is an HTML page"),
        (FRAME.to_feather, "it is an Arrow or Feather file"),
        (lambda file: np.savez(file, a=[1]), "it is a NumPy archive"),
        (b"%PDF-1.4 \x00", "it is a PDF document"),
        (b"<stata_dta><header>", "Stata file is damaged"),
        (b"PK\x03\x04 cut short", "not a sound Excel workbook"),
        (b"PAR1\x00 cut short", "Parquet file is damaged"),
    ],
)
def test_a_bad_file_gets_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content, "Final score")


def test_plain_text_keeps_every_cell_as_it_is(tmp_path):
    path = write(tmp_path / "table", '# From Table 2\nmethod; value\n\n"a;b"; 1,50\nmean\n')
    assert dict(read_plain(path)) == {2: ["method", "value"], 4: ["a;b", "1,50"], 5: ["mean", ""]}


@given(st.text(alphabet='y1.,;\t "\n\r-a#%', max_size=60))
def test_any_text_is_read_or_refused_cleanly(tmp_path_factory, text):
    try:
        data = load(tmp_path_factory.mktemp("any"), "y,x\n1,2\n2,5\n3,1\n" + text)
    except InputError:
        return
    assert list(data.y[:3]) == [1, 2, 3]
    assert np.isfinite(data.X).all()


def test_diabetes_terms_are_centred_before_they_are_multiplied():
    X, _ = quadratic_diabetes()
    raw = load_diabetes(scaled=False).data
    product = (raw[:, 2] - raw[:, 2].mean()) * (raw[:, 3] - raw[:, 3].mean())
    assert X.shape == (442, 64)
    assert np.corrcoef(X[:, PREDICTORS.index("bmi*bp")], product)[0, 1] == pytest.approx(1)
