"""`predict` reads a new file as the model's file was read, and predicts each row of data."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables import csv, write

from thresreg.cli.main import main

FIXTURES = Path(__file__).parent.parent / "fixtures"
X = np.linspace(20, 70, 30).round(3) + 0.004
PLAIN = pd.DataFrame({"x": X, "y": X.round(3)})
QUALITY = np.resize(["Good", "Good", "Average"], 30)
RATED = PLAIN.assign(quality=QUALITY, y=(X + 30 * (QUALITY == "Average")).round(3))


@pytest.fixture
def predict(cli, tmp_path):
    """Fits on one content and predicts another. Gives the predictions, if any, and the messages."""

    def run(train, new, fit="", options=""):
        words = ["--target", "y", "--alpha", "1e-3", "--out", tmp_path / "m", *fit.split()]
        assert cli("fit", write(tmp_path / "train", train), *words)[0] == 0
        _, out, err = cli("predict", tmp_path / "m", write(tmp_path / "new", new), *options.split())
        return pd.read_csv(io.StringIO(out), index_col=0)["prediction"] if out else None, err

    return run


GERMAN = csv(PLAIN.assign(x=[f"{x:.3f}" for x in X], y=PLAIN["y"] + 1e-4), sep="\t", decimal=",")
PERCENT = csv(PLAIN.assign(x=[f"{x:.3f}%" for x in X]))


@pytest.mark.parametrize(
    ("train", "new", "expected", "note"),
    [
        (GERMAN, "name\tx\na\t45.250\nb\t61.500\n", [45.25, 61.5], ""),
        (csv(PLAIN, sep=";", decimal=",") + "0,5;0,5", "x\n45,250\n", [45.25], ""),
        (csv(PLAIN), "x;z\n45,25;1\n", [45.25], "x was read with decimal commas"),
        (csv(PLAIN), "x;z\n45,250;1,5\n", [45.25], "x was read with decimal commas"),
        (csv(PLAIN), "x;z\n45,250;1\n", [45.25], "x was read with decimal commas"),
        (csv(PLAIN), 'x,z\n"45,250",1\n', [45250], "far outside"),
        (PERCENT, "x\n20%\n", [20], ""),
        (PERCENT, "x\n0.2\n", [20], "in percent"),
        (csv(PLAIN), "x\n10\n50\n20\n40\n35\n25\n30\n", [10, 50, 20, 40, 35, 25, 30], ""),
        (csv(PLAIN), "id,x\na1,20\na2,30\na3,40\nSumme,90\n", [20, 30, 40, 90], "Row 5 looks like"),
        (csv(RATED), "quality,x\nGood,20\nGood,40\nTotal,60\n", [20, 40], "summary: row 4"),
        (csv(RATED), "quality,x\nGood,20\nGood,40\nAverage,30\n", [20, 40, 60], ""),
        (csv(RATED), "x,quality\n20,GOOD\n", [20], "GOOD as Good"),
    ],
    ids=range(13),
)
def test_a_new_file_is_read_by_the_record(predict, train, new, expected, note):
    found, err = predict(train, new)
    np.testing.assert_allclose(found, expected, 1e-4)
    assert note in err if note else not err


@pytest.mark.parametrize(
    ("train", "new", "message"),
    [
        (PERCENT, "x\n20\n30\n", "the model's column was in percent"),
        (csv(PLAIN), "x\n20%\n", "is in percent, but the model's column was not"),
        (csv(PLAIN), "x,z\n20,1\n,2\n", "row 3, column 'x': the value is missing"),
        (csv(RATED), "x,quality\n20,Good\n30,\n", "--unseen average"),
        (csv(RATED), "a,b\n1,2\n", "the model also needs 'quality'"),
    ],
    ids=range(5),
)
def test_a_new_file_that_cannot_be_read_so(predict, train, new, message):
    found, err = predict(train, new)
    assert found is None
    assert message in err


def test_a_category_that_is_a_number_has_many_spellings(predict):
    train = csv(RATED.replace({"Good": "1", "Average": "02"}))
    found, _ = predict(train, "quality,x\n1.0,20\n2,20\n", "--categorical quality")
    np.testing.assert_allclose(found, [20, 50])


def test_missing_values_are_filled_as_in_the_fit(predict):
    new = "x,quality\n20,NA\n-999,Good\n"
    found, _ = predict(csv(RATED), new, "--missing mean --na -999 NA")
    np.testing.assert_allclose(found, [20 + 30 / 3, X.mean()])


def test_unseen_categories(predict):
    side = np.resize(["left", "right"], 30)
    train = csv(RATED.assign(side=side, y=RATED["y"] + 8 * (side == "right")))
    new = "Id,x,quality,side\n007,20,Poor,left\nb,20,Good,up\n"
    found, err = predict(train, new)
    assert (found, err.count("\n")) == (None, 1)
    assert all(word in err for word in ("'quality': 'Poor'", "'side': 'up'", "--unseen average"))
    found, _ = predict(train, new, options="--unseen average --id id")
    assert found.index.name == "Id"
    assert found.to_dict() == pytest.approx({"007": 20 + 30 / 3, "b": 20 + 8 / 2})


@pytest.mark.parametrize("new", ["1,20\n2,30\n", "0,1,20\n0,2,30\n", "x\n20\n30\n"])
def test_after_a_file_without_a_header(predict, new):
    train = csv(PLAIN.assign(z=np.arange(30) % 4)[["y", "z", "x"]], header=False)
    np.testing.assert_allclose(predict(train, new, "--names y,z,x")[0], [20, 30])


def test_after_a_file_with_variables_in_rows(predict):
    train = PLAIN.set_axis([f"s{i}" for i in range(30)]).T.to_csv()
    found, _ = predict(train, "gene,a,b\nother,1,2\nx,20,30\n", "--transpose")
    assert found.to_dict() == pytest.approx({"a": 20, "b": 30})
    np.testing.assert_allclose(predict(train, "x,other\n20,1\n", "--transpose")[0], [20])


def test_a_model_that_was_fitted_on_labels_takes_their_codes(predict):
    frame = RATED.astype({"quality": "category"})
    train = lambda file: frame.to_stata(file, write_index=False)  # noqa: E731
    np.testing.assert_allclose(predict(train, "x,quality\n20,0\n20,1.0\n")[0], [50, 20])


def test_names_are_written_as_they_are_on_any_console(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", console)
    new = write(tmp_path / "new", "name,site,dose\nTNF-α,west,2\nŁódź,west,2\n")
    assert main(["predict", str(FIXTURES / "model_v1.json"), str(new), "--id", "name"]) == 0
    assert console.buffer.getvalue().decode().split() == [
        "name,prediction",
        "TNF-α,4.0",
        "Łódź,4.0",
    ]


def test_the_encoding_is_remembered(predict):
    train = csv(RATED.replace("Average", "Średni")).encode("cp1250")
    found, _ = predict(train, "x,quality\n20,Średni\n".encode("cp1250"), "--encoding cp1250")
    np.testing.assert_allclose(found, [50])


@pytest.mark.parametrize(
    "name", ["model_v1_fitted", "model_v2", "model_v3_classes", "model_v3_counts"]
)
def test_a_saved_model_predicts_as_it_did_when_it_was_saved(cli, name):
    out = cli("predict", FIXTURES / name, FIXTURES / name / "new.csv")[1]
    saved = pd.read_csv(FIXTURES / name / "predictions.csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), saved, rtol=1e-14)


def test_a_model_of_format_1_still_predicts(cli, tmp_path):
    (tmp_path / "new.csv").write_text("site,Dose\nwest,2\nnorth,\n")
    code, out, err = cli("predict", FIXTURES / "model_v1.json", tmp_path / "new.csv")
    assert (code, out) == (0, "row,prediction\n2,4.0\n3,3.0\n")
    assert "1 missing, filled with 4" in err


@pytest.mark.parametrize(
    ("rows", "change", "message"),
    [
        ("site,dose\neast,1\n", {}, "row 2, column 'site': 'east' is not one of"),
        ("site,x\nwest,1\n", {}, "no column 'dose'"),
        ("site,dose\nwest,1\n", {"format_version": 5}, "needs a newer thresreg"),
        ("site,dose\nwest,1\n", {"intercept": None}, "not a model from thresreg fit: intercept"),
    ],
)
def test_predict_refuses(cli, tmp_path, rows, change, message):
    model = json.loads((FIXTURES / "model_v1.json").read_text()) | change
    (tmp_path / "model.json").write_text(json.dumps(model))
    (tmp_path / "new.csv").write_text(rows)
    code, _, err = cli("predict", tmp_path / "model.json", tmp_path / "new.csv")
    assert code == 2
    assert message in err
