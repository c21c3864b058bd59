import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import regression

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture
def table(tmp_path):
    X, y = regression(0, n=80, p=12)
    frame = pd.DataFrame(X * 10 + 3).add_prefix("g").rename(columns={"g0": "=1+1", "g3": "<b>"})
    frame["site"] = np.resize(["north", "south", "north", "west"], 80)
    frame["y"] = y + 2 * (frame["site"] == "west")
    frame.to_csv(tmp_path / "data.csv", index=False)
    return frame


def test_fit_and_predict(cli, tmp_path, table):
    code, out, _ = cli("fit", tmp_path / "data.csv", "--target", " Y", "--out", tmp_path / "a")
    assert code == 0
    assert "site became indicators of south, west, against north" in out
    written = pd.read_csv(tmp_path / "a/coefficients.csv")
    assert list(written["term"]) == ["(intercept)", "'=1+1", "<b>", "g6", "g9", "site=west"]
    design = np.c_[np.ones(80), table[["=1+1", "<b>", "g6", "g9"]], table["site"] == "west"]
    expected = np.linalg.lstsq(design, table["y"])[0]
    np.testing.assert_allclose(written["coefficient"], expected)
    assert '<td class="label">&lt;b&gt;' in (tmp_path / "a/report.html").read_text()

    table[["site", "g9", "g6", "<b>", "=1+1"]].to_csv(tmp_path / "new.csv", sep=";", decimal=",")
    assert cli("predict", tmp_path / "a", tmp_path / "new.csv", "--out", tmp_path / "p.csv")[0] == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "p.csv")["prediction"], design @ expected)

    cli("fit", tmp_path / "data.csv", "--target", "y", "--out", tmp_path / "b")
    files = [file for file in (tmp_path / "a").rglob("*") if file.is_file()]
    assert {"path.png", "cv.png", "ridge.png"} <= {file.name for file in files}
    for file in files:
        assert file.read_bytes() == (tmp_path / "b" / file.relative_to(tmp_path / "a")).read_bytes()


def test_the_error_comes_from_rows_that_did_not_tune(cli, tmp_path):
    """On pure noise no model beats the mean, though the tuning curve's minimum often seems to."""
    explained = []
    for seed in range(6):
        noise = np.random.default_rng(seed).standard_normal((30, 200))
        pd.DataFrame(noise).to_csv(tmp_path / "noise.csv", index=False)
        out = cli("fit", tmp_path / "noise.csv", "--target", "0")[1]
        explained.append(
            float(next(x for x in out.splitlines()[1:] if x.startswith("Hard")).split()[-2])
        )
    assert np.mean(explained) < 0


def test_options(cli, tmp_path, table):
    table.assign(w=np.resize([1, 2], 80), team=np.arange(80) // 4).to_csv(tmp_path / "data.csv")
    options = "--penalty mcp --compare lasso --drop g6,site --keep g11 --splits 10 --ridge cv"
    options += " --weights w --groups team --criterion 1se"
    code, out, _ = cli("fit", tmp_path / "data.csv", "--target", "y", *options.split())
    terms = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert code == 0
    assert terms["Term"] == terms["Predictor"] == ["MCP", "Lasso"]
    assert terms["g11"][::2] == ["1.00", "1.00"]
    assert not {"g6", "site=west", "w", "team"} & set(terms)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target yy", "did you mean 'y'"),
        ("--target y --penalty soft", "penalty must be one of"),
        ("--target y --ridge nan", "--ridge must be"),
        ("--target y --folds 81", "only 80 rows"),
        ("--target y --keep y", "two roles"),
        ("", "required: --target"),
    ],
)
def test_bad_options(cli, tmp_path, table, options, message):
    code, _, err = cli("fit", tmp_path / "data.csv", *options.split())
    assert (code, err.count("\n")) == (2, 1)
    assert message in err


def test_nothing_of_the_users_is_overwritten(cli, tmp_path, table):
    (tmp_path / "report.html").write_text("mine")
    assert cli("fit", tmp_path / "data.csv", "--target", "y", "--out", tmp_path)[0] == 2
    model = FIXTURES / "model_v1.json"
    assert cli("predict", model, tmp_path / "data.csv", "--out", tmp_path / "report.html")[0] == 2
    assert (tmp_path / "report.html").read_text() == "mine"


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
        ("site,dose\nwest,1\n", {"format_version": 3}, "needs a newer thresreg"),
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
