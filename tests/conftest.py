import gc
import os
import signal

import pytest
from hypothesis import settings

from thresreg.cli.main import main

pytest_plugins = ["shortcuts"]

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests already fill the cores, so only a study that asks for workers should start any.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
gc.set_threshold(100_000)  # as the commands do
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# A shell starts background jobs with Ctrl-C ignored, and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit code, output and errors."""

    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run
