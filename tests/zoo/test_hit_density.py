"""The generalist of RequestCaching-v0."""

import gymnasium as gym
import numpy as np
import pytest
import torch

import training
import zoo
from cache_envs import InputError
from training.learning.made_up_log import MadeUpLog
from zoo.networks.hit_density.inputs import CONTEXT, MEMORY, ROW_INPUTS, describe

ENV = "RequestCaching-v0"


def played(steps, **settings):
    envs = gym.make_vec(ENV, 3, **settings)
    agent, (seen, _), state = zoo.load("generalist", envs), envs.reset(seed=0), None
    for _ in range(steps):
        actions, state = agent.predict(seen, state)
        seen = envs.step(actions)[0]
    return agent, seen, state


def test_it_drops_what_the_network_values_least():
    agent, seen, state = played(200, cache_size=8)
    for own, memory, action in zip(seen, state, agent.predict(seen, state)[0], strict=True):
        rows, context = np.empty((21, ROW_INPUTS), np.float32), np.empty(CONTEXT, np.float32)
        assert describe(own, 8.0, memory.copy(), rows, context) == 9
        found = agent.policy.network(torch.tensor(rows[None, :9]), torch.tensor(context[None]))
        assert found[0].amax(dim=1).argmin() == action


def test_its_memory_is_the_callers_and_starts_anew_with_an_episode():
    agent, seen, state = played(50)
    before = state.copy()
    later = agent.predict(seen, state, np.array([False, True, False]))[1]
    np.testing.assert_array_equal(state, before)
    np.testing.assert_array_equal(later[1], agent.predict(seen[1])[1][0])
    assert later[:, -1].tolist() == [51, 1, 51]
    with pytest.raises(InputError, match="state"):
        agent.predict(seen, np.zeros((2, MEMORY)))


@pytest.mark.parametrize(
    "kind",
    [
        {"requests": 100, "steady": 100, "catalogue": 3000},
        {"requests": 10_000, "life": 40, "life_spread": 0.5},
        {"requests": 3000, "steady": 1, "catalogue": 300, "scans": 1, "run": 400},
        {"requests": 2000, "loops": 4, "run": 90},
    ],
    ids=["skewed", "recent", "scans", "loops"],
)
def test_it_has_nearly_the_hits_of_the_best_rule_on_each_kind_of_log(kind):
    log = {"trace": MadeUpLog(**kind).draw(7), "num_cells": 1, "cache_size": 60, "warm_up": True}
    names = ["generalist", "lru", "lfu", "arc", "s3-fifo", "w-tinylfu"]
    found = training.evaluate(names, ENV, episodes=1, **log)["policies"]
    own, *others = (found[name]["hit_ratio"] for name in names)
    assert own > 0.95 * max(others)
