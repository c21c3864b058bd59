"""Makes the pictures of docs/studies.md, by running the study that the page shows.

The table's picture needs pdflatex, and pdftoppm from poppler.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

from thresreg import run_study

DOCS = Path(__file__).parents[1] / "docs"
PAGE = r"""\documentclass[a4paper]{article}\usepackage{booktabs}\pagestyle{empty}
\begin{document}\input{risk}\end{document}"""


def typeset(tables: Path) -> Image.Image:
    (tables / "page.tex").write_text(PAGE)
    for command in (
        "pdflatex -halt-on-error page",
        "pdftoppm -r 170 -gray -png -singlefile page.pdf page",
    ):
        subprocess.run(command.split(), cwd=tables, check=True, capture_output=True)
    page = Image.open(tables / "page.png").convert("L")
    return ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 15, "white")


def main() -> None:
    blocks = re.findall(r"```yaml\n(.*?)```", (DOCS / "studies.md").read_text("utf-8"), re.DOTALL)
    (config,) = (block for block in blocks if "# study/risk.yaml" in block)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study").mkdir()
        Path(scratch, "study/risk.yaml").write_text(config, "utf-8")
        run = run_study("study=risk", Path(scratch, "run"), config_dir=scratch).folder
        for name in ("lines", "boxes", "loops"):
            shutil.copy(run / f"figures/{name}.png", DOCS / "pictures")
        typeset(run / "tables").save(DOCS / "pictures/risk.png", optimize=True)


if __name__ == "__main__":
    main()
