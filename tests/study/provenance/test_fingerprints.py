"""What changes a part's fingerprint, and what must not."""

import os
import subprocess
import sys
import threading

import pytest

from thresreg import ThresholdedRegression
from thresreg.errors import InputError
from thresreg.study.builder import Builder
from thresreg.study.config.plugins import importing_from
from thresreg.study.plan import make_plan
from thresreg.study.provenance import origins
from thresreg.study.provenance.fingerprint import Fingerprints

IMPORTS = "import functools, dataclasses, enum, re, numpy as np, pandas as pd, scipy.stats\n"
# In each, $ stands for a number that the method's result depends on.
CASES = {
    "global": "K = $\ndef m(data): return K",
    "helper": "def h(): return $\ndef m(data): return h()",
    "closure": "def make(k): return lambda data: k\nm = make($)",
    "partial": "def f(data, k): return k\nm = functools.partial(f, k=$)",
    "default": "def m(data, k=$): return k",
    "array": "W = np.zeros(5000); W[2500] = $\ndef m(data): return W",
    "frame": "T = pd.DataFrame({'a': ['x', 'y'], 'b': [0, $]})\ndef m(data): return T",
    "set": "S = {'a', 'b', 'c', '$'}\ndef m(data): return S",
    "class body": "def h(): return $\ndef m(data):\n class F: coef = h()\n return F.coef",
    "base class": "class A: k = $\nclass B(A):\n def __call__(s, data): return s.k\nm = B()",
    "property": "class A:\n @property\n def k(s): return $\ndef m(data): return A().k",
    "dataclass": "@dataclasses.dataclass\nclass C: k: int\nc = C($)\ndef m(data): return c.k",
    "enum": "class E(enum.Enum): A = $\ndef m(data): return E.A.value",
    "cached": "@functools.cache\ndef h(): return $\ndef m(data): return h()",
    "recursion": "def a(n): return b(n)\ndef b(n): return a(n) + $\ndef m(data): return a(1)",
    "distribution": "D = scipy.stats.t($)\ndef m(data): return D.rvs()",
    "pattern": "P = re.compile('$')\ndef m(data): return P",
    "attribute": "def m(data): return m.k\nm.k = $",
}


def source(case, number):
    return IMPORTS + CASES[case].replace("$", str(number))


def fingerprint(text):
    names = {"__name__": "__main__"}
    exec(text, names)
    return Fingerprints([]).of_part(names["m"], "m")


@pytest.mark.parametrize("case", CASES)
def test_a_value_that_the_part_reaches_counts(case):
    moved = "# a comment\nUNUSED = 1\ndef other(): pass\n" + source(case, 3)
    assert fingerprint(source(case, 3)) == fingerprint(moved) != fingerprint(source(case, 4))


def test_it_is_the_same_in_another_process():
    texts = [source(case, 3) for case in CASES]
    script = f"""
from thresreg.study.provenance.fingerprint import Fingerprints
for text in {texts!r}:
    exec(text, names := {{"__name__": "__main__"}})
    print(Fingerprints([]).of_part(names["m"], "m"))
"""
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == list(map(fingerprint, texts))


def code(folder):
    with importing_from([folder]):
        builder = Builder(Fingerprints([folder]), {})
        built = builder.method({"_target_": "edited.m"}, "m")
        builder.fingerprints.warn_of_edits()
        return built.code


@pytest.mark.parametrize(
    "method",
    [
        "import helper\ndef m(data): return helper.K",
        "def m(data):\n import helper\n return helper.K",
        "import helper, threading\nLOCK = threading.Lock()\ndef m(data): return LOCK, helper.K",
    ],
)
def test_a_module_that_the_part_uses_counts(tmp_path, method):
    (tmp_path / "edited.py").write_text(method)
    codes = []
    for value in (1, 2, 1):
        (tmp_path / "helper.py").write_text(f"K = {value}")
        codes.append(code(tmp_path))
    assert codes[0] == codes[2] != codes[1]


@pytest.mark.parametrize(
    "place",
    [
        "Path(__file__).parent",
        "Path(__file__).resolve().parent.parent / 'R'",
        "os.path.dirname(__file__)",
        "'/data/fixed.csv'",
        "'{}/beside.csv'",
    ],
)
def test_a_copy_of_a_project_is_the_same_code(tmp_path, place):
    place = place.format(tmp_path)
    text = f"import os\nfrom pathlib import Path\nP = {place}\ndef m(data): return P"
    for folder in (tmp_path / "one", tmp_path / "deeper/two"):
        folder.mkdir(parents=True)
        (folder / "edited.py").write_text(text)
    assert code(tmp_path / "one") == code(tmp_path / "deeper/two")


def test_a_library_in_a_folder_on_the_path_is_not_the_users_code(tmp_path, monkeypatch):
    for name in ("library/__init__.py", "library-1.0.dist-info/RECORD", "own.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("library/__init__.py,,\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert (origins.is_local("library.part"), origins.is_local("own")) == (False, True)


def test_our_estimator_as_a_method_follows_the_estimators_code(monkeypatch):
    before = Fingerprints([]).of_part(ThresholdedRegression(), "m")
    monkeypatch.setattr(origins, "ESTIMATOR_CODE", "edited")
    assert Fingerprints([]).of_part(ThresholdedRegression(), "m") != before


def test_an_edit_after_the_callers_import_is_named_and_not_counted(tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "edited.py").write_text("K = 1\ndef m(data): return K")
    try:
        __import__("edited")
        before = code(tmp_path)
        assert not caplog.text
        (tmp_path / "edited.py").write_text("K = 2\ndef m(data): return K")
        assert code(tmp_path) == before
        assert "edited.py was edited after you imported it" in caplog.text
    finally:
        del sys.modules["edited"]
    assert code(tmp_path) != before


def test_what_cannot_be_sent_is_named():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"method\.m cannot be sent to a worker \(it uses lock\)"):
        make_plan({"methods": {"m": lambda data: lock}}, [])
