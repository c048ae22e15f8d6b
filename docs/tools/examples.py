"""`python -m docs.tools.examples [PAGE ...]` runs the tutorial and the guides.

Each page runs in a temporary folder and a process of its own. Its output and pictures are written
anew, and so is the tutorial's notebook.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jupytext

from cache_envs.files import write_atomically
from training.cli import main

TUTORIAL, NOTEBOOK = Path("docs/tutorial.md"), Path("examples/tutorial.ipynb")
EXAMPLE = re.compile(r"(```(python|sh|toml)\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)
FILE = re.compile(r"# (\w+\.\w+)\n")
"""An example whose first line names a file is saved as that file."""
PICTURES = {
    "tutorial.md": {
        "network.png": "network.png",
        "results/tutorial/figures/difference.png": "difference.png",
    },
    "objective.md": {"energy-delay.png": "energy-delay.png"},
    "report.md": {"results/paper/figures/cost.png": "sweep.png"},
}
"""By page, the pictures that it makes, and their names in docs/images."""


def _command(line: str) -> None:
    """A line that needs a cluster is passed over, unless RAY_ADDRESS names one."""
    if "$RAY_ADDRESS" in line and "RAY_ADDRESS" not in os.environ:
        return
    program, *arguments = shlex.split(os.path.expandvars(line), comments=True)
    if program != "cache-envs":
        raise ValueError(f"an example can only run cache-envs, and not {program}")
    try:
        main(arguments)
    except SystemExit as ending:
        if ending.code:
            raise


def with_output(page: str) -> str:
    """Run the page's examples here. Where one is followed by its output, that is written anew."""
    names: dict[str, Any] = {"__name__": "page"}

    def run(example: re.Match[str]) -> str:
        whole, language, code, shown = example.groups()
        with redirect_stdout(io.StringIO()) as printed:
            if file := FILE.match(code):
                Path(file[1]).write_text(code, "utf-8")
            elif language == "python":
                exec(code, names)
            else:
                for line in code.replace("\\\n", " ").splitlines():
                    _command(line)
        text = "\n".join(line.rstrip() for line in printed.getvalue().splitlines()).strip("\n")
        return f"{whole}\n```text\n{text}\n```\n" if shown else whole

    return EXAMPLE.sub(run, page)


def run_apart(page: str, folder: Path, **variables: str) -> str:
    """`with_output` in a new process, which works in this folder."""
    (file := folder / "page.md").write_text(page, "utf-8")
    code = (
        f"import pathlib, {__package__}.examples as examples; page = pathlib.Path('page.md'); "
        "page.write_text(examples.with_output(page.read_text('utf-8')), 'utf-8')"
    )
    environment = os.environ | {"COLUMNS": "100"} | variables
    subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)
    return file.read_text("utf-8")


def notebook(page: str) -> str:
    """The page without its output, with links that work from examples/."""
    text = re.sub(r"\]\((?=[\w/-]+\.(?:md|png))", "](../docs/", EXAMPLE.sub(r"\1", page))
    book = jupytext.reads(text, "md")
    book.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    for number, cell in enumerate(book.cells):
        cell.id = f"cell-{number}"
    return f"{jupytext.writes(book, 'ipynb')}\n"


if __name__ == "__main__":
    for path in [*map(Path, sys.argv[1:])] or [TUTORIAL, *sorted(Path("docs/guides").iterdir())]:
        print(f"Running {path}", file=sys.stderr)
        with TemporaryDirectory() as folder:
            written = run_apart(path.read_text("utf-8"), Path(folder))
            for made, name in PICTURES.get(path.name, {}).items():
                shutil.copy(Path(folder, made), Path("docs/images", name))
        write_atomically(path, written)
    write_atomically(NOTEBOOK, notebook(TUTORIAL.read_text("utf-8")))
