import pytest

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from training.jobs.runner import Workers
from training.jobs.seeds import train_seeds


def test_finished_seeds_are_kept_and_never_overwritten(tmp_path):
    trained = []

    def trainer(config, seed, out, advance):
        assert not list(out.iterdir())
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


def test_a_seed_has_the_same_weights_in_a_worker(cli, tmp_path):
    arguments = ("train", "--steps", 10, "--set", "horizon=5", "--set", "num_contents=8", "--json")
    both = cli(*arguments, "--seeds", "0,1", "--jobs", 2, "--out", tmp_path / "a").json["seeds"]
    one = cli(*arguments, "--seeds", "1", "--jobs", 1, "--out", tmp_path / "b").json["seeds"]
    assert one["1"]["weights_sha256"] == both["1"]["weights_sha256"] != both["0"]["weights_sha256"]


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
