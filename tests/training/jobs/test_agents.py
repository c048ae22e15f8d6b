import json
import shutil
import subprocess
import sys

import pytest

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from tests.releases.record import RELEASES, read_records
from training.jobs.agents import train_seeds
from training.jobs.runner import Workers


def test_finished_seeds_are_kept_and_never_overwritten(tmp_path):
    trained = []

    def trainer(config, seed, out, advance):
        trained.append(seed)
        (out / "agent").write_text(str(seed))
        if trained == [0, 1]:
            raise KeyboardInterrupt

    def train(method):
        train_seeds(
            trainer, method, MAIN_ENV, make_config(MAIN_ENV), [0, 1, 2], tmp_path, Workers(1)
        )

    with pytest.raises(KeyboardInterrupt):
        train("a")
    train("a")
    with pytest.raises(InputError, match="seed-0 is not empty"):
        train("b")
    (tmp_path / "seed-2" / "agent").write_text("edited")
    with pytest.raises(InputError, match="seed-2 has changed"):
        train("a")
    assert trained == [0, 1, 1, 2]


@pytest.mark.parametrize("release", read_records())
def test_a_seed_that_a_release_finished_is_not_trained_again(cli, release, tmp_path, monkeypatch):
    for source in (RELEASES / "inputs", RELEASES / release / "files"):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    line = read_records()[release]["training_runs"]["seeds"]["given"]["line"]
    begun = line.partition(" --resume")[0].split()
    before = json.loads((tmp_path / "runs/seeds/seed-1/manifest.json").read_text())
    assert "continue it with --resume" in cli(*begun).err
    for more in (["--resume"], []):
        after = cli(*begun, *more, "--json").json["seeds"]["1"]
        assert all(after[key] == before[key] for key in ("steps", "weights_sha256"))


@pytest.fixture
def short(tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(
        "steps = 64\nnum_envs = 2\nvalidations = 1\nvalidation_episodes = 2\n"
        "[algo_settings]\nn_steps = 8\nbatch_size = 16\nn_epochs = 1"
    )
    return ("train", "--recipe", recipe, "--set", "horizon=5", "--set", "num_contents=8", "--json")


def test_workers_give_the_weights_of_a_single_run_and_repeat_no_warning(cli, short, tmp_path):
    rows = [f"{1_700_000_000 + 6 * i},v{i * i % 23}" for i in range(300)]
    (tmp_path / "log.csv").write_text("\n".join(["time,content", *rows, "never,v1"]))
    short = (*short, "--trace", tmp_path / "log.csv")
    arguments = map(str, (*short, "--seeds", "0,1", "--jobs", 2, "--out", tmp_path / "a"))
    command = [sys.executable, "-c", "from training.cli import main; main()", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    both, one = json.loads(done.stdout)["seeds"], cli(*short, "--seed", 1, "--out", tmp_path / "b")
    assert one.json["weights_sha256"] == both["1"]["weights_sha256"] != both["0"]["weights_sha256"]
    assert done.stderr.count("log.csv: left out 1 row") == 1


def test_finished_seeds_take_more_steps_only_when_resumed(cli, short, tmp_path):
    arguments = (*short, "--seeds", "0,1", "--jobs", 1, "--out", tmp_path / "runs")
    cli(*arguments)
    assert "--resume" in cli(*arguments, "--steps", 96).err
    assert "cache_size was" in cli(*arguments, "--resume", "--set", "cache_size=1").err
    seeds = cli(*arguments, "--steps", 96, "--resume").json["seeds"].values()
    assert [(each["steps"], len(each["resumed_by"])) for each in seeds] == [(96, 1), (96, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--seeds", "0,x"), "whole numbers"),
        (("--seeds", "0,99999999999"), "the seed cannot be"),
        (("--seeds", "0", "--seed", 1), "give one"),
        (("--jobs", 2), "add --seeds"),
        (("--seeds", "0", "--jobs", 0), "1 or more"),
    ],
)
def test_a_mistake_is_reported_before_anything_is_written(cli, tmp_path, arguments, message):
    result = cli("train", *arguments, "--out", tmp_path)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err
