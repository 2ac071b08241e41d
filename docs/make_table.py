"""Makes table.png from the config in tables.md: `python docs/make_table.py`. It needs pdflatex."""

import os
import re
import subprocess
from pathlib import Path

import yaml
from PIL import Image, ImageOps

import gkdv

DOCS = Path(__file__).resolve().parent
DOCUMENT = r"""\documentclass{article}\usepackage{booktabs}\pagestyle{empty}
\begin{document}\input{tables/spatial_errors}\end{document}"""


def main() -> None:
    os.chdir(DOCS.parent)
    (block,) = re.findall(r"(?s)```yaml\n(.*?)```", (DOCS / "tables.md").read_text("utf-8"))
    config = yaml.safe_load(block)
    gkdv.study(config)
    results = Path(config["results"])
    (results / "table.tex").write_text(DOCUMENT, "utf-8")
    subprocess.run(["pdflatex", "-interaction=batchmode", "table"], cwd=results, check=True)
    command = ["pdftoppm", "-gray", "-r", "150", "-singlefile", "table.pdf", "table"]
    subprocess.run(command, cwd=results, check=True)
    with Image.open(results / "table.pgm") as page:
        table = page.crop(ImageOps.invert(page).getbbox())
    ImageOps.expand(table, 20, "white").save(DOCS / "table.png", optimize=True)


if __name__ == "__main__":
    main()
