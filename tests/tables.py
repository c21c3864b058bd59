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


def trial(family, n=300, seed=0):
    """Age and dose matter, and so does being at site C. Site A is the commonest."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 3)).round(3), columns=["age", "dose", "noise"])
    table["site"] = rng.choice(list("ABCD"), n, p=[0.4, 0.2, 0.2, 0.2])
    linear = 0.4 * table["age"] + 0.8 * table["dose"] + 1.5 * (table["site"] == "C") - 1
    if family == "cox":
        times, ends = rng.exponential(10 * np.exp(-linear)), rng.uniform(0, 40, n)
        return table.assign(y=np.ceil(np.minimum(times, ends)), died=(times < ends).astype(int))
    if family == "binomial":
        return table.assign(y=np.where(rng.logistic(linear) > 0, "Yes", "No"))
    return table.assign(
        y=rng.poisson(np.exp(linear)) if family == "poisson" else rng.normal(linear)
    )


def family_flags(family):
    return "--event died" if family == "cox" else f"--family {family}"
