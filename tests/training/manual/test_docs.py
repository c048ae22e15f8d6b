import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import cache_envs
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.registry import MAIN_ENV
from training.cli import app
from training.manual.blocks import filled
from training.manual.leaderboard import suite_blocks
from training.manual.tables import refreshed
from training.manual.tutorial import NOTEBOOK, PAGE, PICTURES, notebook

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_settings_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert refreshed(text) == text, "run: python -m training.manual docs"
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        assert (page.parent / link).exists(), link


def test_the_version_is_the_same_everywhere(cli):
    stated = cache_envs.__version__
    assert f"\nversion: {stated}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"cache-envs {stated}." in (ROOT / "docs/model.md").read_text("utf-8")
    assert cli("--version").out.split() == ["cache-envs", stated]
    for line in "compare --policies none --episodes 1", "benchmark --quick --tasks tiny":
        assert cli(*line.split(), "--json").json["version"] == stated


def test_the_main_page_lists_every_setting_once():
    tables = (ROOT / "docs/small-cell.md").read_text("utf-8").partition("## Settings")[2]
    listed = re.findall(r"^\| `(\w+)` ", tables, re.MULTILINE)
    assert sorted(listed) == sorted(SmallCellConfig.model_fields)


def test_the_leaderboard_and_the_notebook_are_current():
    blocks = suite_blocks()
    for page in "README.md", "docs/benchmark.md", "docs/generalist.md":
        assert filled(text := (ROOT / page).read_text("utf-8"), blocks) == text
    assert notebook((ROOT / PAGE).read_text("utf-8")) == (ROOT / NOTEBOOK).read_text("utf-8")


def blocks_of(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run(code, folder):
    (folder / "page.py").write_text(code, "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def write_log(path):
    """Each content is requested ten times in a row, and never again."""
    path.write_text("time,content\n" + "".join(f"{2 * n},c{n // 10}\n" for n in range(4000)))


@pytest.mark.parametrize("demand", ["synthetic", "trace"])
def test_the_python_in_the_pages_runs(demand, tmp_path):
    names = "policies", "small-cell", "extending", "requests", "comparing", "learning", "papers"
    names += ("generalist",)
    pages = "README.md", *(f"docs/{name}.md" for name in names)
    blocks = [block for page in pages for block in blocks_of(page)]
    (tmp_path / "mine.py").write_text(blocks_of("docs/comparing.md")[0])
    if demand == "trace":
        write_log(tmp_path / "log.csv")
        call = r'(gym.make\("(?:SmallCell|Request)Caching-v0"|episodes=\d+)(?!, demand)'
        changed = [re.subn(call, r'\1, trace="log.csv"', block) for block in blocks]
        assert sum(count for _, count in changed) >= 10
        blocks = [block for block, _ in changed]
    run(re.sub(r"learn\(\d+_000\)", "learn(64)", "\n".join(blocks)), tmp_path)


def test_the_example_policy_forgets_a_row_that_passes_to_another_content(tmp_path):
    write_log(tmp_path / "log.csv")
    exec(blocks_of("docs/comparing.md")[0], names := {})
    env = gym.make(MAIN_ENV, trace=tmp_path / "log.csv", num_contents=8, requests_per_slot=4)
    policy, (observation, _) = names["MostRequested"](env), env.reset(seed=0)
    for _ in range(50):
        observation = env.step(policy.predict(observation))[0]
    assert policy.counts.max() == pytest.approx(10)


def test_the_tutorial_runs_shortened(tmp_path):
    code = "\n".join(blocks_of(PAGE))
    shorter = {
        "episodes=32": "episodes=2",
        "learn(60_000)": "learn(64)",
        "steps=150_000": "steps=1000, horizon=10",
        "quick=True": "tasks=['tiny', 'daily'], quick=True",
        "range(40_000)": "range(4000)",
    }
    for long, short in shorter.items():
        assert long in code
        code = code.replace(long, short)
    assert "difference.pdf" in run(code, tmp_path)
    assert all((tmp_path / picture).is_file() for picture in PICTURES)


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_every_commands_help_has_an_example(cli, command):
    assert f"cache-envs {command}" in cli(command, "--help").out.partition("Example")[2]
