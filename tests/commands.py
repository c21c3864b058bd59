"""Running the command line from tests."""

import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "thresreg"]
SMALL = ["n=40", "p=50", "replicates=4", "n_jobs=1", "ridge.tuning=none"]


def thresreg(*words, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=300, **options
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
