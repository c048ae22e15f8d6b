from dataclasses import replace

from docs.tools.deviation import CONTESTS, learned_gain
from training.evaluation.seeds import Purpose, episode_seeds

SEEDS = episode_seeds(Purpose.VALIDATION, 0, 2)
SMALL = replace(CONTESTS[-1], changes=CONTESTS[-1].changes | {"steps": 3000})


def test_a_learner_exploits_a_naive_crowd_but_no_more_than_the_best_response():
    found = learned_gain(SMALL, "most-popular", SEEDS)
    assert 0 < found["learned"][0] <= 1.01 * found["scripted"][0]


def test_a_learner_gains_nothing_against_an_equilibrium():
    found = learned_gain(SMALL, "evolutionary", SEEDS)
    assert max(found["learned"][0], found["scripted"][0]) < 1e-3
