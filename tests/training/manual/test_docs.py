import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from training.cli import app
from training.manual.tables import refreshed

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_settings_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert refreshed(text) == text, "run: python -m training.manual docs"
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("page", ["README.md", "docs/policies.md", "docs/extending.md"])
def test_the_python_in_a_page_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_commands_help_has_an_example(cli, command):
    assert f"cache-envs {command}" in cli(command, "--help").out.partition("Example")[2]
