"""Writes tutorial.ipynb from tutorial.md: `python docs/make_notebook.py`."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

PAGE = Path(__file__).with_name("tutorial.md")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook() -> nbformat.NotebookNode:
    """Returns a cell for each block of Python and for the text between, without outputs."""
    parts = re.split(r"```python\n(.*?)```", PAGE.read_text("utf-8"), flags=re.DOTALL)
    cells = [
        (new_code_cell if at % 2 else new_markdown_cell)(part.strip(), id=f"cell-{at}")
        for at, part in enumerate(parts)
        if part.strip()
    ]
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


if __name__ == "__main__":
    nbformat.write(notebook(), PAGE.with_suffix(".ipynb"))
