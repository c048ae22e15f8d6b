"""`python -m training.manual.tutorial` runs docs/tutorial.md, in a temporary folder.

It rewrites the page's output and pictures, and the notebook.
"""

import io
import re
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jupytext

from cache_envs.files import write_atomically

PAGE, NOTEBOOK = Path("docs/tutorial.md"), Path("examples/tutorial.ipynb")
BLOCK = re.compile(r"(```python\n(.*?)```\n)(?:\n```text\n.*?```\n)?", re.DOTALL)
PICTURES = (
    "network.png",
    "runs/tutorial/report/figures/learning.png",
    "results/tutorial/figures/exploitability.png",
    "results/tutorial/figures/difference.png",
)


def with_output(page: str) -> str:
    """Run the page's blocks in the working folder, and put what each prints below it."""
    names: dict[str, Any] = {"__name__": "tutorial"}

    def run(block: re.Match[str]) -> str:
        with redirect_stdout(io.StringIO()) as printed:
            exec(block[2], names)
        text = printed.getvalue().rstrip()
        return f"{block[1]}\n```text\n{text}\n```\n" if text else block[1]

    return BLOCK.sub(run, page)


def notebook(page: str) -> str:
    """The page without its output, with links that work from examples/."""
    text = re.sub(r"\]\((?=[\w/-]+\.(?:md|png))", "](../docs/", BLOCK.sub(r"\1", page))
    book = jupytext.reads(text, "md")
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    for number, cell in enumerate(book.cells):
        cell.id = f"cell-{number}"
    return f"{jupytext.writes(book, 'ipynb')}\n"


if __name__ == "__main__":
    source, images = PAGE.read_text("utf-8"), PAGE.resolve().parent / "images" / "tutorial"
    images.mkdir(exist_ok=True)
    with TemporaryDirectory() as folder, chdir(folder):
        source = with_output(source)
        for picture in PICTURES:
            shutil.copy(picture, images)
    write_atomically(PAGE, source)
    write_atomically(NOTEBOOK, notebook(source))
