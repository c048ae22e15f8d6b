from dataclasses import replace

import pytest

from training.evaluation.seeds import Purpose, episode_seeds
from training.manual.deviation import CONTESTS, learned_gain

SEEDS = episode_seeds(Purpose.VALIDATION, 0, 8)
MEAN_FIELD, D2D = CONTESTS
SMALL = [
    replace(
        MEAN_FIELD,
        settings={"num_contents": 2, "horizon": 5, "popularity_spread": 0},
        recipe={"steps": 5000},
    ),
    replace(D2D, settings=D2D.settings | {"horizon": 2}, recipe=D2D.recipe | {"steps": 3000}),
]


@pytest.mark.parametrize("contest", SMALL, ids=lambda contest: contest.env_id)
def test_a_learner_exploits_a_naive_crowd_but_no_more_than_the_best_response(contest):
    found = learned_gain(contest, contest.control, SEEDS)
    assert not found["is_equilibrium"]
    assert 0 < found["ci"][0] <= found["gain"] <= 1.05 * found["certificate"]


@pytest.mark.parametrize("contest", SMALL, ids=lambda contest: contest.env_id)
def test_a_learner_gains_nothing_against_an_equilibrium(contest):
    found = learned_gain(contest, contest.equilibrium, SEEDS)
    assert found["is_equilibrium"]
    assert max(found["gain"], found["certificate"]) < 1e-3 * found["cost"]
