import io
import subprocess
import sys
from importlib.metadata import version

import pytest

import training
from cache_envs import InputError
from training.cli import main

HOLD = """
import sys, training
from training.learning import run
run._Run.finish = lambda *_: (print("training", flush=True), sys.stdin.read())
training.train(sys.argv[1], "SmallCellTiny-v0", "a2c", 20, resume=True, horizon=2)
"""


def test_a_second_run_in_one_folder_is_refused_and_a_killed_one_does_not_block(tmp_path):
    def train():
        return training.train(tmp_path, "SmallCellTiny-v0", "a2c", 20, resume=True, horizon=2)

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as first:
        assert first.stdout.readline().strip() == b"training"
        with pytest.raises(InputError, match="another run"):
            train()
        first.kill()
    assert train()["steps"] >= 20


def test_greek_letters_survive_a_windows_code_page(monkeypatch, tmp_path):
    claim = {"paper": "matching", "claim": "β", "stated": 1, "measured": 1, "holds": True}
    claim |= {"verdict": "holds", "depends_on": "", "counted": True}
    monkeypatch.setattr("training.papers.reproduce.reproduce", lambda *_: [claim])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main(["reproduce", "matching", "--out", str(tmp_path)])
    assert rb"\u03b2" in written.getvalue()


def test_the_version(cli):
    assert cli("--version").out == f"cache-envs {version('cache-envs')}\n"
