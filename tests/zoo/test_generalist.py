"""The generalist of the SmallCell environments: its gradients, and the shipped weights."""

import gymnasium as gym
import numpy as np
import pytest
import torch

import baselines
import zoo
from cache_envs import env_ids
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out
from training.learning.made_up_log import MadeUpLog
from zoo.networks.generalist.critic import value_all, value_back
from zoo.networks.generalist.encoder import empty, encode, encode_back
from zoo.networks.generalist.policy import GeneralistPolicy
from zoo.networks.generalist.rounds import Drives, Layers, place, place_back
from zoo.networks.generalist.weights import Weights

LOG = MadeUpLog(requests=20_000, steady=1).draw(0)


@pytest.fixture(scope="module")
def case():
    """Random weights, and the inputs of a few networks part of the way through an episode."""
    envs = gym.make_vec(MAIN_ENV, 4, num_contents=70, size_spread=0.4)
    torch.manual_seed(0)
    policy = GeneralistPolicy(envs.single_observation_space, envs.single_action_space, None)
    policy.read_under(envs.config)
    seen, lead = envs.reset(seed=0)[0], baselines.make("primal-dual", envs)
    for _ in range(8):
        seen = envs.step(lead.predict(seen)[0])[0]
    return policy.weights, policy.reader(seen)


def like(rng, arrays):
    return [rng.standard_normal(each.shape, np.float32) for each in arrays]


def dot(ones, others):
    return sum(np.vdot(a.astype(float), b) for a, b in zip(ones, others, strict=True))


def check(function, values, gradients, step):
    """Each gradient against a central difference along itself, which kinks make inexact."""
    for number, gradient in enumerate(gradients):
        along = gradient / np.abs(gradient).max()

        def moved(by, number=number, along=along):
            return function([v + by * along if k == number else v for k, v in enumerate(values)])

        found = [(moved(h) - moved(-h)) / (2 * h) for h in (step / 3, step, 3 * step)]
        assert np.median(found) == pytest.approx(dot([gradient], [along]), rel=0.05), number


def flat(encoded):
    return [encoded.demand, encoded.known, *encoded.drives]


def test_the_encoders_gradient_is_its_finite_difference(case):
    w, inputs = case
    given, found = empty(w, inputs), Weights(*map(np.zeros_like, w))
    mix = like(np.random.default_rng(0), flat(given))
    for target, values in zip(flat(given), mix, strict=True):
        target[:] = values
    encode_back(w, inputs, encode(w, inputs), given, found)
    check(lambda v: dot(flat(encode(Weights(*v, *w[8:]), inputs)), mix), w[:8], found[:8], 1e-3)


def test_the_critics_gradient_is_its_finite_difference(case):
    w, inputs = case
    reach, encoded, inner, outer = inputs.reach, encode(w, inputs), w.inner.copy(), w.outer.copy()
    inner[:, 1] = outer[:, len(inner) + 1] = 0  # The comparison with the weakest counts as given.
    values = [encoded.demand, encoded.known, inner, outer]
    valued = value_all(reach, reach.held, reach.held, *values)
    (mix,), found = like(np.random.default_rng(0), [valued.out]), [*map(np.zeros_like, values)]
    found[0] = value_back(reach, reach.held, valued, mix, (inner, outer), (*found[2:],), found[1])
    check(
        lambda v: dot([value_all(reach, reach.held, reach.held, *v).out], [mix]),
        values,
        found,
        1e-4,
    )


def test_the_rounds_gradient_is_their_finite_difference(case):
    w, inputs = case
    reach, values = inputs.reach, [*encode(w, inputs).drives, w.nodes, w.cells]
    (mix,), found = like(np.random.default_rng(0), [reach.held]), [*map(np.zeros_like, values)]

    def grouped(arrays):
        return Drives(*arrays[:4]), Layers(*arrays[4:])

    for env, gradients in enumerate(mix.copy()):
        place_back(reach, *grouped(values), env, gradients, *grouped(found))
    check(lambda v: dot([place(reach, *grouped(v))], [mix]), values, found, 1e-4)


@pytest.mark.parametrize("env_id", [each for each in env_ids() if each.startswith("SmallCell")])
def test_it_fills_the_caches_on_every_task(env_id):
    env = gym.make(env_id)
    agent, (seen, _) = zoo.load("generalist", env), env.reset(seed=0)
    for _ in range(6):
        action = agent.predict(seen)[0]
        assert env.action_space.contains(action)
        seen = env.step(action)[0]
    assert env.unwrapped.layout.read(seen)["placement"].sum() > 0


@pytest.mark.parametrize(
    "settings",
    [
        {"num_cells": 30, "num_users": 120, "area_m": 400},
        {"cache_size": 12, "num_contents": 130},
        {"coded": False, "size_spread": 0.5},
        {"trace": LOG, "num_cells": 2, "requests_per_slot": 64, "cache_size": 30},
    ],
)
def test_unchanged_it_costs_less_than_lfu_and_nash(settings):
    envs = gym.make_vec(MAIN_ENV, 4, horizon=60, **settings)
    policies = zoo.load("generalist", envs), *(baselines.make(n, envs) for n in ("lfu", "nash"))
    own, *others = (roll_out(envs, policy, range(4)).costs.mean() for policy in policies)
    assert own < min(others)


def test_it_acts_alike_alone_and_in_a_batch():
    envs = gym.make_vec(MAIN_ENV, 12)
    agent, (seen, _) = zoo.load("generalist", envs), envs.reset(seed=0)
    for _ in range(3):
        seen = envs.step(agent.predict(seen)[0])[0]
    np.testing.assert_array_equal(agent.predict(seen)[0], [agent.predict(s)[0] for s in seen])


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (MAIN_ENV, {"num_cells": 1, "num_users": 1, "num_contents": 1, "cache_size": 1}),
        (MAIN_ENV, {"num_cells": 3, "cache_size": [0.3, 49, 80], "coded": False}),
        (MAIN_ENV, {"delay_weight": 0, "backhaul_weight": 0, "cache_weight": 0}),
        ("SmallCellDaily-v0", {}),
        ("SmallCellViral-v0", {}),
        ("SmallCellWired-v0", {"macro_control": "action"}),
        ("RequestCaching-v0", {"candidates": 1}),
    ],
)
def test_any_observation_in_the_space_gives_an_action_in_it(env_id, settings):
    env = gym.make(env_id, **settings)
    agent, space = zoo.load("generalist", env), env.observation_space
    space.seed(0)
    for seen in env.reset(seed=0)[0], space.low, space.high, space.sample(), space.sample():
        assert env.action_space.contains(agent.predict(seen)[0])
