"""The docs' examples run, their links lead somewhere, and they cover the public names."""

import re
import shlex
from pathlib import Path

import pytest

import thresreg
from thresreg import theory
from thresreg.study.config.compose import Composer
from thresreg.study.keys import flattened

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(cli, tmp_path, monkeypatch, page):
    """`python` and `sh` blocks are run, `yaml` and `csv` are saved; others are only shown."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(block, names)
        elif kind == "sh":
            for line in block.splitlines():
                expected = 1 if line.endswith("# exits with 1") else 0
                assert cli(*shlex.split(line, comments=True)[1:])[0] == expected, line
        elif kind == "csv":  # the sentence before it names the file
            file = Path(re.findall(r"`([\w/]+\.csv)`", text[: text.index(block)])[-1])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block)
        elif kind == "yaml":
            file = Path("conf", re.search(r"# (\w+/\w+\.yaml)", block)[1])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block)
    for study in Path("conf/study").glob("*.yaml"):
        result = thresreg.run_study(
            [f"study={study.stem}", "replicates=2", "n_jobs=1"], config_dir="conf"
        )
        assert not result.summary["failed"].any()
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_references_are_complete():
    api, *pages = (
        (ROOT / "docs" / name).read_text(encoding="utf-8")
        for name in ("api.md", "config.md", "reports.md")
    )
    keys = "".join(pages)
    assert [
        name for name in thresreg.__all__ + theory.__all__ if not re.search(rf"`{name}[(`]", api)
    ] == []
    config = Composer([]).base([])
    words = {key.split(".")[-1] for key in flattened(config)} | {
        *config["method"],
        *config["measure"],
    }
    internal = {"_target_", "settings", "every_setting", "penalty"}
    assert [word for word in words - internal if not re.search(rf"[`.]{word}\b", keys)] == []
