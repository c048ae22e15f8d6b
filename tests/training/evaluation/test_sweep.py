import pytest

from training.evaluation import sweep

SHORT = ("compare", "--policies", "lfu,none", "--episodes", 2, "--set", "horizon=5")


def test_each_value_is_the_comparison_with_that_setting(cli):
    swept = cli(*SHORT, "--sweep", "cache_size=10,2,2.0", "--json").json
    assert swept["sweep"] == {"key": "cache_size", "values": [2, 10]}
    assert swept["runs"][1] == cli(*SHORT, "--set", "cache_size=10", "--json").json


def test_a_switch_is_swept_into_a_report(cli, tmp_path):
    assert cli(*SHORT, "--sweep", "coded=true,false", "--out", tmp_path).status == 0
    rows = (tmp_path / "results.csv").read_text().splitlines()
    assert [row.split(",")[0] for row in rows] == ["coded", "true", "true", "false", "false"]
    assert "coded = false" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cache_size", "two or more"),
        ("cache_size=5,5", "two or more"),
        ("cache_siz=1,2", "did you mean 'cache_size'"),
        ("num_cells=2,0", "cannot be 0"),
        ("demand=zipf,nonesuch", "nonesuch"),
        ("trace=[],nowhere.csv", "nowhere.csv"),
    ],
)
def test_every_value_is_checked_before_the_first_runs(cli, monkeypatch, text, message):
    monkeypatch.setattr(sweep, "compare", None)
    result = cli(*SHORT, "--sweep", text)
    assert result.status == 2
    assert message in result.err
