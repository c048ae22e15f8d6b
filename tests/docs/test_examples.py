import re
import subprocess
import sys

import gymnasium as gym
import pytest
from safetensors.numpy import load_file

from cache_envs.registry import MAIN_ENV
from docs.tools.examples import EXAMPLE, PICTURES, TUTORIAL, with_output
from tests.docs.pages import ROOT, check_examples, shortened

GUIDES = sorted(page.name for page in (ROOT / "docs/guides").iterdir())


def python_of(page):
    return [each[3] for each in EXAMPLE.finditer(shortened(page)) if each[2] == "python"]


def write_log(path):
    """Each content is requested ten times in a row, and never again."""
    path.write_text("time,content\n" + "".join(f"{2 * n},c{n // 10}\n" for n in range(4000)))


@pytest.mark.parametrize("guide", [name for name in GUIDES if name != "cluster.md"])
def test_a_guides_examples_run(guide, tmp_path):
    """The guide to clusters is run beside the tests that start one."""
    check_examples(shortened(f"docs/guides/{guide}"), tmp_path)
    assert all((tmp_path / picture).is_file() for picture in PICTURES.get(guide, ()))


def test_a_layer_of_the_generalist_is_changed_as_its_page_says(tmp_path):
    check_examples(shortened("docs/explanations/agents.md"), tmp_path)
    (weights,) = (tmp_path / "runs/deeper").glob("weights-*")
    assert load_file(weights)["network.encoder.hidden.2.weight"].shape == (32, 64)


def test_the_tutorial_works_pasted_at_the_plain_prompt(tmp_path):
    """The prompt ends a block at a blank line, and goes on after an error."""
    pasted = "".join(python_of(TUTORIAL))
    done = subprocess.run(
        [sys.executable, "-i"], input=pasted, cwd=tmp_path, capture_output=True, text=True
    )
    assert "Error" not in done.stderr, done.stderr
    assert re.search(r"^my DQN +0\.\d+", done.stdout, re.MULTILINE)
    assert all((tmp_path / picture).is_file() for picture in PICTURES[TUTORIAL.name])


@pytest.mark.parametrize("demand", ["synthetic", "trace"])
def test_the_python_in_the_readme_and_the_reference_runs(demand, tmp_path):
    pages = "README.md", *sorted((ROOT / "docs/reference").iterdir())
    code = "\n".join(block for page in pages for block in python_of(page))
    if demand == "trace":
        write_log(tmp_path / "log.csv")
        call = r'(gym.make\("(?:SmallCell|Request)Caching-v0"|episodes=\d+)(?!, demand)'
        code, changed = re.subn(call, r'\1, trace="log.csv"', code)
        assert changed >= 5
    (tmp_path / "page.py").write_text(code, "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_policy_forgets_a_row_that_passes_to_another_content(tmp_path):
    write_log(tmp_path / "log.csv")
    exec(python_of("docs/guides/algorithm.md")[1], names := {})
    env = gym.make(MAIN_ENV, trace=tmp_path / "log.csv", num_contents=8, requests_per_slot=4)
    policy, (observation, _) = names["MostRequested"](env), env.reset(seed=0)
    for _ in range(50):
        observation = env.step(policy.predict(observation))[0]
    assert policy.counts.max() == pytest.approx(10)


def test_output_is_written_only_where_a_page_shows_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = "toml\n# a.toml\nb = 1", "python\nprint(n := 6)", "python\nprint(7 * n)"
    page = "".join(f"```{block}\n```\n" for block in blocks)
    assert with_output(f"{page}\n```text\nstale\n```\n") == f"{page}\n```text\n42\n```\n"
    assert (tmp_path / "a.toml").read_text() == "# a.toml\nb = 1\n"


def test_a_command_that_fails_stops_the_page():
    with pytest.raises(SystemExit, match="2"):
        with_output("```sh\ncache-envs compare --policies nobody\n```\n")
