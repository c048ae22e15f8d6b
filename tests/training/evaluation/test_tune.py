import pytest

from training.evaluation import tune
from training.evaluation.seeds import Purpose, episode_seeds

TINY = ("--set", "horizon=8", "--set", "num_cells=2", "--set", "num_users=4")
COMPARE = ("compare", "--policies", "lfu,lru", "--episodes", 2, "--json")


def test_a_policy_on_other_settings_than_it_was_tuned_for_is_named(cli):
    assert "tuned" not in cli(*COMPARE, "--set", "horizon=5", "--set", "cache_size=5").err
    assert "warning: lfu: tuned for another num_cells, num_users," in cli(*COMPARE, *TINY).err


def test_a_tuned_file_knows_its_settings_and_its_trace_by_content(cli, tmp_path):
    file, log = tmp_path / "tuned.toml", tmp_path / "log.csv"
    log.write_text(
        "time,content\n" + "".join(f"{1.7e9 + 6 * i},v{i * i % 23}\n" for i in range(300))
    )
    assert (
        cli("tune", "--policies", "lfu", "--episodes", 1, "--trace", log, "--out", file).status == 0
    )
    moved = log.rename(tmp_path / "moved.csv")
    assert "tuned" not in cli(*COMPARE, "--trace", moved, "--tuned", file).err
    moved.write_text(moved.read_text().replace("v1", "v2"))
    assert "tuned for another trace," in cli(*COMPARE, "--trace", moved, "--tuned", file).err


def test_tune_does_at_each_value_of_a_sweep_what_the_tune_command_does(cli, tmp_path, monkeypatch):
    seen, roll_out = set(), tune.roll_out
    monkeypatch.setattr(tune, "roll_out", lambda e, p, s: seen.update(s) or roll_out(e, p, s))
    swept = cli(*COMPARE, *TINY, "--sweep", "cache_size=1,9", "--tune")
    assert "tuned for" not in swept.err
    assert seen == set(episode_seeds(Purpose.TUNING, 0, tune.EPISODES))
    for size, run in zip((1, 9), swept.json["runs"], strict=True):
        where, file = (*TINY, "--set", f"cache_size={size}"), tmp_path / f"{size}.toml"
        knobs = cli("tune", "--policies", "lfu", *where, "--out", file, "--json").json["settings"]
        alone = cli(*COMPARE, *where, "--tuned", file).json["policies"]["lfu"]
        assert run["policies"]["lfu"]["tuned"] == knobs["lfu"]
        assert run["policies"]["lfu"]["cost"] == pytest.approx(alone["cost"])


def test_a_spoilt_note_of_what_was_tuned_for_is_explained(cli, tmp_path):
    (file := tmp_path / "tuned.toml").write_text('[lfu]\nguard = 1\n["tuned for"]\nlfu = 3')
    result = cli(*COMPARE, "--tuned", file)
    assert (result.status, "'lfu' is not a policy's table" in result.err) == (2, True)
