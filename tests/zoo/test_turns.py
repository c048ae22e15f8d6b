import math

import numpy as np
import pytest
import torch

import cache_envs
import zoo
from cache_envs import InputError
from zoo.networks.turns import TurnPolicy, holdings

ENV = "MultiCellCaching-v0"
SMALL = {
    "num_cells": 2,
    "small_per_cell": 2,
    "num_contents": 9,
    "cache_size": 2,
    "macro_cache_size": 1,
}


def build(env):
    return TurnPolicy(env.observation_space, env.action_space, lambda _: 0.0, parts=["rank"])


def shunning(env, channel):
    """Scores fall with rank, and are negative for what one of the three channels shows as taken."""
    policy = build(env)
    score = policy.mlp_extractor.score
    score.last.bias.data[:], score.direct.weight.data[0, [0, 2 + channel]] = (
        0.5,
        torch.tensor([-0.1, -1]),
    )
    return policy


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        (0, [[0], [1, 2], [1, 2], [0], [1, 2], [1, 2]]),
        (1, [[0], [1, 2], [3, 4], [0], [1, 2], [3, 4]]),
        (2, [[0], [1, 2], [3, 4], [5], [6, 7], [8]]),
    ],
)
def test_a_station_sees_what_its_macro_its_cell_and_all_before_it_took(channel, expected):
    env = cache_envs.sb3_env(ENV, **SMALL)
    env.step(shunning(env, channel).predict(env.reset(), deterministic=True)[0])
    model = env.episodes.model
    assert [sorted(model.rank[0, held]) for held in model.placement[0]] == expected


def test_sampled_actions_have_the_density_of_their_noise():
    env = cache_envs.sb3_env(ENV, 200, **SMALL)
    env.seed(0)
    torch.manual_seed(0)
    policy = shunning(env, 2)
    actions, _, log_chances = policy(torch.tensor(env.reset()))
    # The mean log density of a normal law is minus its entropy. The standard error is 0.007.
    entropy = policy.log_std.item() + 0.5 * math.log(2 * math.pi * math.e)
    assert log_chances.mean().item() / actions.shape[1] == pytest.approx(-entropy, abs=0.03)


def test_the_network_reckons_holdings_as_the_environment_does():
    env = cache_envs.sb3_env(ENV, 8, **SMALL)
    env.reset()
    actions = np.random.default_rng(0).normal(-0.5, 1.5, (8, 6, 9)).astype(np.float32)
    env.step(actions.reshape(8, -1))
    reckoned = holdings(torch.tensor(actions), torch.tensor(env.config.capacities)[:, None])
    assert np.array_equal(reckoned, env.episodes.model.placement)


def test_the_shipped_agent_fills_every_cache_at_another_size():
    env = cache_envs.sb3_env(ENV, num_cells=2, small_per_cell=5, num_contents=120)
    env.step(zoo.load("ppo", env).predict(env.reset())[0])
    assert np.array_equal(env.episodes.model.placement[0].sum(axis=1), env.config.capacities)


@pytest.mark.parametrize(
    "make", [lambda: cache_envs.sb3_env(), lambda: cache_envs.sb3_players_env(ENV)]
)
def test_an_observation_without_all_the_stations_is_refused(make):
    env = make()
    with pytest.raises(InputError, match="reads the central observation of MultiCellCaching-v0"):
        TurnPolicy(env.observation_space, env.action_space, lambda _: 0.0)
