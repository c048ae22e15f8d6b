import pytest

from training.evaluation.summary import cheapest_reference, paired

SHORT = ("--episodes", 2, "--set", "horizon=5")


def test_pairing_finds_a_small_steady_difference_among_very_different_episodes():
    reference = {"cost": 4.0, "episode_costs": [1, 3, 5, 7]}
    steady = paired({"episode_costs": [1.1, 3.1, 5.1, 7.1]}, reference)
    assert (steady["difference"], steady["relative"]) == pytest.approx((0.1, 0.025))
    assert steady["significant"] is True
    assert paired({"episode_costs": [2, 2, 6, 6.4]}, reference)["significant"] is False


def test_the_reference_is_the_cheapest_scripted_policy():
    kinds = {"a": "bound", "b": "learned", "c": "game", "d": "classic"}
    assert cheapest_reference({"a": 1, "b": 2, "c": 4, "d": 3}, kinds) == "d"
    assert cheapest_reference({"a": 1, "b": 2}, kinds) == "b"


def test_against_chooses_the_reference(cli):
    arguments = ("compare", "--policies", "lfu,none", *SHORT, "--json", "--against")
    lfu, none = cli(*arguments, "none").json["policies"].values()
    assert lfu["paired"]["difference"] == pytest.approx(lfu["cost"] - none["cost"])
    assert "did you mean 'none'" in cli(*arguments, "non").err


@pytest.mark.parametrize("more", ["lfu", "best-static,clairvoyant"])
def test_the_table_fits_80_columns(cli, more):
    out = cli("compare", "--policies", f"online-gradient,none,{more}", *SHORT).out
    assert max(map(len, out.splitlines())) <= 80
