"""A pytest plugin that spares the tests work which they would repeat, or never look at.

None of this reaches a test's subprocesses, which run the product as it is.
"""

import json
from copy import deepcopy
from pathlib import Path
from unittest.mock import patch

import pytest

from thresreg.render import drawing
from thresreg.render.page import Picture
from thresreg.study.config.hydra_loading import Loader
from thresreg.study.execution import pool

render = drawing.picture_of


def _unrendered(figure, name, caption):
    return Picture(name, caption, b"", b"", wide=figure.get_figwidth() > 7)


@pytest.fixture(scope="session", autouse=True)
def _figures_are_drawn_but_not_rendered():
    """The code that fills a figure still runs. Its layout and its pixels take far longer."""
    with patch.object(drawing, "picture_of", _unrendered):
        yield


def rendering():
    """Within this context, figures are real."""
    return patch.object(drawing, "picture_of", render)


@pytest.fixture
def rendered_figures():
    with rendering():
        yield


@pytest.fixture(scope="session", autouse=True)
def _hydra_composes_the_same_files_once():
    compose, composed = Loader._compose, {}

    def compose_once(loader, primary, choices):
        places = (entry.path for entry in loader._search.get_path() if entry.provider == "main")
        folders = [Path(place.removeprefix("file://")) for place in places]
        files = [
            (str(file.relative_to(folder)), file.read_bytes())
            for folder in folders
            for file in sorted(folder.rglob("*.yaml"))
        ]
        key = json.dumps(primary), *choices, *files
        if key not in composed:
            composed[key] = compose(loader, primary, choices)
        return deepcopy(composed[key])

    with patch.object(Loader, "_compose", compose_once):
        yield


@pytest.fixture(autouse=True)
def _users_parts_run_in_this_process(request):
    """A guarded child takes over a second to start. The tests under study/ keep theirs."""
    run_task = pool._run_task

    def unguarded(config, task, folder, guard, caller_id):
        return run_task(config, task, folder, guard, caller_id=None)

    if request.path.is_relative_to(Path(__file__).with_name("study")):
        yield
    else:
        with patch.object(pool, "_run_task", unguarded):
            yield
