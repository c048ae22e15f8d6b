import re
import tomllib
from pathlib import Path

import pytest
import typer
from markdown import markdown

import cache_envs
from cache_envs.models.small_cell.config import SmallCellConfig
from docs.tools.blocks import BLOCK, filled, pages
from docs.tools.examples import NOTEBOOK, TUTORIAL, notebook
from docs.tools.leaderboard import suite_blocks
from docs.tools.reference import refreshed
from docs.tools.site import MathML
from training.cli import app

ROOT = Path(__file__).parents[2]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text("utf-8")
    for page in (*pages(ROOT), ROOT / "CONTRIBUTING.md")
}
COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("page", PAGES)
def test_a_page_is_current_and_its_links_lead_somewhere(page):
    text = PAGES[page]
    assert refreshed(text) == text, "run: python -m docs.tools"
    assert all("|" in block[0] for block in BLOCK.finditer(text)), "a table is missing"
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert ((ROOT / page).parent / link).exists(), link


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_commands_have_only_real_flags(page):
    lines = re.findall(r"cache-envs (\w+)([^`\n]*)", PAGES[page].replace("\\\n", ""))
    for name, rest in lines:
        if name in COMMANDS and name != "data":
            real = {flag for option in COMMANDS[name].params for flag in option.opts}
            assert set(re.findall(r"--[a-z]+", rest)) <= real, name + rest


@pytest.mark.parametrize("page", PAGES)
def test_a_tables_rows_have_as_many_cells_as_its_head(page):
    """Markdown drops further cells without a word."""
    for rows in re.findall(r"(?:^\|.*\n)+", PAGES[page], re.MULTILINE):
        plain = re.sub(r"`[^`]*`|\\\|", "", rows)
        assert len({row.count("|") for row in plain.splitlines()}) == 1, rows


def test_the_sites_menu_has_every_page():
    menu = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]["nav"]
    listed = [f"docs/{page}" for page in re.findall(r"[\w/-]+\.md", str(menu))]
    assert sorted(listed) == sorted(page for page in PAGES if page.startswith("docs/"))


def test_equations_become_mathml():
    configs = {"pymdownx.arithmatex": {"generic": True}}
    html = markdown("$a < b$\n\n$$x$$", extensions=[*configs, MathML()], extension_configs=configs)
    assert "<mi>a</mi><mo>&#x0003C;</mo><mi>b</mi>" in html
    assert re.findall(r'display="(\w+)"', html) == ["inline", "block"]


def test_the_version_is_the_same_everywhere(cli):
    stated = cache_envs.__version__
    assert f"\nversion: {stated}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"cache-envs {stated}." in PAGES["docs/guides/report.md"]
    assert cli("--version").out.split() == ["cache-envs", stated]
    for line in "compare --policies none --episodes 1", "benchmark --quick --tasks tiny":
        assert cli(*line.split(), "--json").json["version"] == stated


def test_the_reference_lists_every_setting_once():
    listed = re.findall(r"^\| `(\w+)` ", PAGES["docs/reference/settings.md"], re.MULTILINE)
    assert sorted(listed) == sorted(SmallCellConfig.model_fields)


def test_the_leaderboard_and_the_notebook_are_current():
    page = PAGES["docs/results/leaderboard.md"]
    assert filled(page, suite_blocks()) == page
    assert notebook(PAGES[TUTORIAL.as_posix()]) == (ROOT / NOTEBOOK).read_text("utf-8")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_commands_help_has_an_example(cli, command):
    assert f"cache-envs {command}" in cli(command, "--help").out.partition("Example")[2]
