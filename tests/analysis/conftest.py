import pandas as pd
import pytest
from tables import csv, write


class Fitted:
    def __init__(self, folder, text):
        self.folder, self.text = folder, text

    def table(self, name):
        path = self.folder / f"tables/{name}.csv"
        return pd.read_csv(path, index_col=0, dtype=str, keep_default_na=False)

    @property
    def held_out(self):
        return pd.read_csv(self.folder / "held_out.csv")

    @property
    def warnings(self):
        return [line for line in self.text.splitlines() if line.startswith("Warning")]


@pytest.fixture
def fitted(cli, tmp_path):
    """Runs `fit` on a frame whose target is y."""

    def run(frame, options=""):
        path, folder = write(tmp_path / "table", csv(frame)), tmp_path / "out"
        code, out, err = cli("fit", path, "--target", "y", "--out", folder, *options.split())
        assert code == 0, err
        return Fitted(folder, out)

    return run
