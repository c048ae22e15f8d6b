"""The manual's pages, with their examples shortened for tests."""

import re
from pathlib import Path

from docs.tools.examples import EXAMPLE, run_apart

ROOT = Path(__file__).parents[2]
SHORTER = {
    r"learn\([\d_]+\)": "learn(200)",
    r"range\(4_000\)": "range(100)",
    r"--steps \d+ --seeds 0,1,2": "--steps 200 --seeds 0,1 --jobs 1 --set horizon=5",
    r"steps = [\d_]+": "steps = 200\nvalidations = 1\nvalidation_episodes = 2",
    r"episodes=32": "episodes=2",
    r"sweep=weights": "sweep=weights, tune=False, horizon=5",
    r" --episodes \d+": "",
    r"cache-envs compare": "cache-envs compare --episodes 2 --set horizon=5",
}


def shortened(page):
    text = (ROOT / page).read_text("utf-8")
    for long, short in SHORTER.items():
        text = re.sub(long, short, text)
    return text


def headings(text):
    """The words on the first line of each output."""
    shown = (example[4].split("\n")[2] for example in EXAMPLE.finditer(text) if example[4])
    return [re.findall(r"[A-Za-z]+", line) for line in shown]


def check_examples(text, folder, **variables):
    """They run, and each prints what begins as the page shows it."""
    assert headings(run_apart(text, folder, **variables)) == headings(text)
