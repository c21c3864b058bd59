"""Which public tables `thresreg fit` warns of for repeated subjects.

The tables and their parts are those of spoiling_rows.py. The rule in
thresreg/analysis/frame/subjects.py was adjusted on part 0, so only parts 1 and 2 are a fair test.
Whether a warning is false has to be judged from the table's documentation.

    python experiments/repeated_subjects.py [--parts 1 2]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from spoiling_rows import tables

from thresreg.analysis.frame.loading import load_model_frame
from thresreg.analysis.frame.roles import Roles
from thresreg.errors import InputError
from thresreg.reading.record import ReadOptions

TARGET = "made-up target"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", type=int, nargs="+", default=[1, 2])
    read = warned = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, frame in tables(parser.parse_args().parts, 1):
            frame[TARGET] = np.random.default_rng(0).normal(size=len(frame))
            frame.to_csv(path, index=False)
            try:
                found = load_model_frame(
                    path, Roles(TARGET, missing="mean"), ReadOptions()
                ).subjects
            except InputError:
                continue
            read, warned = read + 1, warned + bool(found)
            if found:
                examples = frame[found.column].dropna().unique()[:3].tolist()
                print(f"{name}: {found.column}, {found.subjects} in {found.rows} rows, {examples}")
    print(f"Warned of {warned} of {read} tables")


if __name__ == "__main__":
    main()
