"""Writing a file and reading it as `fit` does."""

import numpy as np
import pandas as pd

from thresreg.analysis.frame.loading import load_model_frame
from thresreg.analysis.frame.roles import Roles
from thresreg.reading.record import ReadOptions


def write(path, content):
    """Text, bytes, or a function that writes to an open file."""
    if callable(content):
        with path.open("wb") as file:
            content(file)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(folder, content, target="y", **given):
    """The keywords are roles and reading options."""
    roles = {name: given.pop(name) for name in list(given) if name in Roles.__dataclass_fields__}
    path = write(folder / "table", content)
    return load_model_frame(path, Roles(target, **roles), ReadOptions(**given))


def notes_of(data):
    return " ".join(data.notes.texts())


def measurements(n=40, seed=0):
    """Two columns and y, which is close to twice the first, all to two decimals."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.normal(10, 2, n), rng.normal(5, 1, n)
    return pd.DataFrame({"x1": x1, "x2": x2, "y": 2 * x1 + rng.normal(0, 0.2, n)}).round(2)


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)
