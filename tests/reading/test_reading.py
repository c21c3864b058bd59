"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_diabetes

from thresreg.analysis.dataset import Roles, load_dataset
from thresreg.errors import InputError
from thresreg.papers.zheng_fan_lv.diabetes import PREDICTORS, quadratic_diabetes
from thresreg.reading.numbers import Numbers
from thresreg.reading.sheet import MAX_BYTES, ReadOptions, Sheet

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


def load(tmp_path, content, decimal=None, target="Final score", **roles):
    path = tmp_path / "table"
    if callable(content):
        with path.open("wb") as file:
            content(file)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_dataset(path, Roles(target, **roles), ReadOptions(decimal=decimal))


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
    "spaces and trailing delimiters": CSV.replace(",", " , ").replace("\n", ",\n"),
    "R's write.csv": FRAME.to_csv(),
    "R's write.table": FRAME.to_csv(sep=" ", index_label=False),
    "identifiers": FRAME.assign(name=list("uvwxyz"), patient_id=range(6)).to_csv(index=False),
    "Excel": workbook,
    "Parquet": FRAME.set_axis(list("uvwxyz")).to_parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_same_numbers_as_the_clean_file(tmp_path, form):
    data = load(tmp_path, FORMS[form])
    assert data.terms == ["Größe", "900", "site=c"]
    np.testing.assert_array_equal(data.X, np.c_[FRAME["Größe"], FRAME["900"], FRAME["site"] == "c"])
    np.testing.assert_array_equal(data.y, FRAME["Final score"])


def test_notes_say_what_was_done(tmp_path):
    assert load(tmp_path, FORMS["identifiers"]).notes == [
        "Left out: name (an identifier), patient_id (an identifier).",
        "site became indicators of c, against a b.",
    ]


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
        (b"\x1f\x8b\x08\x00" + bytes(range(256)), "it is not text"),
        (b"PK\x03\x04 cut short", "not a sound Excel workbook"),
        (b"PAR1\x00 cut short", "Parquet file is damaged"),
    ],
)
def test_a_bad_file_gets_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_an_option_settles_an_ambiguous_mark(tmp_path):
    content = "x;Final score\n1,234;1\n2,345;2\n3,456;3\n"
    assert load(tmp_path, content, ",").X[0, 0] == 1.234
    assert load(tmp_path, content, ".").X[0, 0] == 1234


def test_missing_values_are_dropped_or_filled_only_on_request_and_with_a_note(tmp_path):
    content = CSV.replace(",12,", ",,")
    dropped, filled = (load(tmp_path, content, missing=policy) for policy in ("drop", "mean"))
    assert len(dropped.y) == 5
    assert "Rows left out for missing values (1): 4." in dropped.notes
    assert filled.X[2, 1] == 3
    assert "Missing values were filled with the column's mean in: 900." in filled.notes


def test_limits_refuse_before_reading(tmp_path):
    with pytest.raises(InputError, match="the limit is 200 MB"):
        load(tmp_path, lambda file: file.truncate(MAX_BYTES + 1))

    def huge_extent(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("xl/worksheets/sheet1.xml", '<dimension ref="A1:XFD1048576"/>')

    with pytest.raises(InputError, match="17,179,869,184 cells"):
        load(tmp_path, huge_extent)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5),
    st.sampled_from([".2f", ",.2f", ",.4f", ".6e"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_in_any_locale(values, form, marks):
    texts = [format(value, form) for value in values]
    sheet = Sheet({"x": [text.translate(str.maketrans(",.", marks)) for text in texts]}, [])
    assert list(Numbers(sheet, None).read("x")[0]) == [float(t.replace(",", "")) for t in texts]


@given(st.text(alphabet='y1.,;\t "\n\r-a', max_size=60))
def test_any_text_is_read_or_refused_cleanly(tmp_path_factory, text):
    try:
        data = load(tmp_path_factory.mktemp("any"), "y,x\n1,2\n2,5\n3,1\n" + text, target="y")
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
