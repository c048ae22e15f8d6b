import pytest

ENDLESS = "--set horizon=1000000000"


@pytest.mark.parametrize(
    "line",
    [
        f"compare {ENDLESS}",
        f"compare D2DCaching-v0 {ENDLESS} --episodes 1",
        f"compare --policies best-static {ENDLESS} --no-tune",
        "compare --policies lfu --sweep horizon=10,1000000000",
        "compare --set horizon=100000 --episodes 100000",
        "compare RequestCaching-v0 --set horizon=10000 --episodes 100000",
        f"tune {ENDLESS}",
        f"train {ENDLESS}",
        f"train SocialCaching-v1 {ENDLESS} --seeds 0,1 --jobs 1",
    ],
)
def test_episodes_too_long_to_score_are_refused(line, cli, tmp_path):
    result = cli(*line.split(), "--out", tmp_path / "out")
    assert result.status == 2
    assert "lower horizon" in result.err
