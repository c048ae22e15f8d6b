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
from zoo.networks.generalist.graph import Graph

LOG = MadeUpLog(requests=20_000, steady=1).draw(0)


@pytest.fixture(scope="module")
def case():
    """The shipped network in double precision, and its inputs after a few slots."""
    envs = gym.make_vec(MAIN_ENV, 2, size_spread=0.4, wire_neighbours=1)
    policy, seen = zoo.load("generalist", envs).policy, envs.reset(seed=0)[0]
    for _ in range(8):
        seen = envs.step(baselines.make("primal-dual", envs).predict(seen)[0])[0]
    inputs, reach = policy.reader(seen, "cpu")
    return policy.network.double(), type(inputs)._make(each.double() for each in inputs), reach


def test_the_gradient_through_the_rounds_is_their_finite_difference(case):
    (network, inputs, reach), _ = case, torch.manual_seed(0)
    mix = torch.randn_like(inputs.held)

    def total():
        return (mix * network(inputs, network.encoder(inputs), reach, True)).sum()

    weights = [*network.encoder.parameters(), *network.rounds.parameters()]
    for weight, gradient in zip(weights, torch.autograd.grad(total(), weights), strict=True):
        step, totals = 1e-8 * gradient / gradient.norm(), []
        for by in (1, -2, 1):
            weight.data += by * step
            totals.append(total().item())
        assert (totals[0] - totals[1]) / 2e-8 == pytest.approx(gradient.norm().item(), rel=1e-3)


def test_a_cells_saving_is_the_change_in_what_its_users_pay(case):
    (_, inputs, reach), cells = case, 8
    demand = torch.rand(inputs.held.shape, generator=torch.manual_seed(0)).double()

    def paid(placement):
        total = np.zeros(50)
        for env, user, last in np.ndindex(reach.steps.shape):
            lack = 1 - placement[cells * env + reach.caches[env, user, : last + 1]].sum(axis=0)
            asked = demand[cells * env + reach.homes[env, user]].numpy()
            total += reach.steps[env, user, last] * asked * lack.clip(0)
        return total

    for cell, found in enumerate(Graph(reach, "cpu").saving(demand, inputs.held)):
        own = np.arange(2 * cells)[:, None] == cell
        without, whole = (paid(np.where(own, each, inputs.held)) for each in (0, 1))
        np.testing.assert_allclose(found, without - whole, atol=1e-5)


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
    alone = [agent.predict(each)[0] for each in seen]
    np.testing.assert_allclose(agent.predict(seen)[0], alone, atol=1e-4)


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
