"""The defaults must pose a real problem: learning, coordinating and adapting must each pay."""

from functools import cache

import gymnasium as gym
import numpy as np

import baselines
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds

SEEDS = episode_seeds(Purpose.VALIDATION, 0, 48)


class FrozenAfter:
    def __init__(self, policy, slots):
        self.policy, self.slots = policy, slots

    def predict(self, observation, **_):
        if self.slots > 0:
            self.action, _ = self.policy.predict(observation)
        self.slots -= 1
        return self.action, None


@cache
def run(name, frozen_after=np.inf):
    envs = gym.make_vec(MAIN_ENV, len(SEEDS))
    return roll_out(envs, FrozenAfter(baselines.make(name, envs), frozen_after), SEEDS)


def test_lfu_costs_a_quarter_less_than_a_random_placement():
    assert run("lfu").costs.mean() <= 0.75 * run("random").costs.mean()


def test_coordination_saves_eight_percent():
    assert run("greedy").costs.mean() <= 0.92 * run("lfu").costs.mean()


def test_a_frozen_placement_costs_a_tenth_more():
    assert run("greedy", 50).costs[:, 50:].mean() >= 1.1 * run("greedy").costs[:, 50:].mean()


def test_each_cost_term_matters():
    terms = run("greedy").metrics[..., :3].mean(axis=(0, 1))
    assert (terms >= 0.05 * terms.sum()).all()
