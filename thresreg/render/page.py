"""One self-contained HTML page, and the files of its tables and figures."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from thresreg.files import GENERATED, write_atomically
from thresreg.render.latex import as_latex, latex_document
from thresreg.render.table import Table, as_csv, as_markdown, csv_text

STABLE_DIGITS = 10  # later ones change with the order in which a processor adds


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes
    wide: bool  # too wide to be read when shrunk to a phone's screen


@dataclass(frozen=True)
class Listing:
    title: str
    text: str


Block = str | Table | Picture | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    verdict: Sequence[str]
    alarming: bool
    sections: Sequence[Section]
    notes: Sequence[str] = ()  # listed below the verdict
    citation: str = ""  # below the title

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]


def as_html(page: Page) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("thresreg.render", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    sections = [section for section in page.sections if section.blocks]
    return environment.get_template("page.html").render(page=page, sections=sections)


def frame_csv(frame: pd.DataFrame, digits: int = STABLE_DIGITS) -> str:
    return csv_text(frame.columns, frame.astype(object).itertuples(index=False), digits)


def generated_files(folder: Path) -> set[str]:
    listing = folder / GENERATED
    names = listing.read_text(encoding="utf-8").splitlines() if listing.is_file() else []
    return {name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())}


def page_files(page: Page) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    tables = [block for block in page.blocks if isinstance(block, Table) and block.name]
    for table in tables:
        for suffix, form in {"md": as_markdown, "tex": as_latex, "csv": as_csv}.items():
            files[f"tables/{table.name}.{suffix}"] = form(table)
    if tables:
        files["tables/all.tex"] = latex_document(tables)
    for block in page.blocks:
        if isinstance(block, Picture):
            files |= {
                f"figures/{block.name}.png": block.png,
                f"figures/{block.name}.pdf": block.pdf,
            }
    return files | {"report.html": as_html(page)}


def publish(folder: Path, files: dict[str, str | bytes]) -> None:
    """Write the files, and remove those of an earlier report that this one does not have."""
    for name in generated_files(folder) - set(files):
        (folder / name).unlink(missing_ok=True)
    write_atomically(folder / GENERATED, "".join(f"{name}\n" for name in sorted(files)))
    for name, content in files.items():
        write_atomically(folder / name, content)
