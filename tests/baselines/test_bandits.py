"""The bandits' regret on one cell's fixed Zipf law, against their theory."""

from functools import cache

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.registry import entry
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV

SLOTS, COPIES, CONTENTS, ROOM, LOAD = 2000, 6, 10, 2, 1.0
ONE_CELL = {"num_cells": 1, "num_users": 1, "max_links": 1, "demand": "zipf", "coded": False}
ONE_CELL |= {"num_contents": CONTENTS, "cache_size": ROOM, "requests_per_user": LOAD}
RATES = LOAD / np.arange(1, CONTENTS + 1) / (1 / np.arange(1, CONTENTS + 1)).sum()
GAPS = RATES[ROOM - 1] - RATES[ROOM:]


@cache
def regret(name, observe_misses=False, **knobs):
    """(slots,) expected hits lost so far against the best set, under the paper's own settings."""
    envs = gym.make_vec(MAIN_ENV, COPIES, horizon=SLOTS, observe_misses=observe_misses, **ONE_CELL)
    kind = entry(name, MAIN_ENV).policy_type
    policy = kind(envs.config, envs.layout, kind.knobs_type(**knobs))
    observations, lost = envs.reset(seed=0)[0], []
    rates = LOAD * envs.episodes.model.source.popularity.current[:, 0].copy()
    for _ in range(SLOTS):
        actions = policy.predict(observations)[0]
        lost.append(RATES[:ROOM].sum() - (rates * (actions > 0)).sum(axis=1).mean())
        observations = envs.step(actions)[0]
    return np.cumsum(lost)


def test_thompson_is_near_the_lower_bound_of_lai_and_robbins():
    """That is for the limit, and at a finite horizon a good policy lies somewhat under it."""
    divergence = RATES[ROOM:] * np.log(RATES[ROOM:] / RATES[ROOM - 1]) + GAPS
    assert 0.2 < regret("thompson")[-1] / ((GAPS / divergence).sum() * np.log(SLOTS)) < 1


def test_ucb_plays_each_poor_content_until_its_bound_falls_to_the_others():
    """All indices are then level, which fixes each content's plays. Noise adds to that regret."""
    levels = np.linspace(RATES[ROOM - 1], 1, 10_000)[1:, None]
    plays = np.minimum(1.5 * np.log(SLOTS) * LOAD**2 / (levels - RATES) ** 2, SLOTS)
    plays = np.where(levels > RATES, plays, SLOTS)
    plays = plays[np.abs(plays.sum(axis=1) - ROOM * SLOTS).argmin()]
    assert 1 < regret("ucb")[-1] / (SLOTS * RATES[:ROOM].sum() - plays @ RATES) < 1.35


def test_epsilon_greedy_goes_on_losing_what_a_random_set_does():
    lost = regret("epsilon-greedy", epsilon=0.3)
    slope = (lost[-1] - lost[SLOTS // 2]) / (SLOTS / 2)
    assert slope == pytest.approx(0.3 * (RATES[:ROOM].sum() - ROOM * RATES.mean()), rel=0.15)


def test_the_perturbed_leader_stays_under_its_bound_and_settles():
    lost = regret("ftpl", True)
    assert 0 < lost[-1] < 1.51 * np.log(CONTENTS) ** 0.25 * np.sqrt(ROOM * LOAD * SLOTS)
    assert lost[-1] - lost[SLOTS // 2] < 0.1 * lost[-1]


@pytest.mark.parametrize("name", ["ftpl", "lru", "fifo"])
def test_a_policy_that_needs_misses_says_so(name):
    with pytest.raises(InputError, match="observe_misses=false hides; use ucb"):
        baselines.make(name, gym.make(MAIN_ENV, observe_misses=False))
