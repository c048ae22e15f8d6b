import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import cache_envs
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from tests.zoo import reference
from zoo.networks import policy_class
from zoo.networks.graph.decision import decide
from zoo.networks.graph.inputs import Channel, describe_all, shape_of
from zoo.networks.graph.natural import DAMPING, RESHAPE_EVERY, fold_in
from zoo.networks.graph.network import GraphNetwork
from zoo.networks.links import Links

ODD = {"num_cells": 4, "num_users": 7, "num_contents": 9, "size_spread": 0.5}


def observations(make, **settings):
    envs, rng = make(num_envs=2, **settings), np.random.default_rng(0)
    envs.seed(0)
    envs.reset()
    for _ in range(5):
        seen = envs.step(rng.uniform(-2, 1, (envs.num_envs, *envs.action_space.shape)))[0]
    return shape_of(envs.observation_space.layout), seen


@pytest.mark.parametrize("make", [cache_envs.sb3_env, cache_envs.sb3_players_env])
@pytest.mark.parametrize(
    "settings",
    [
        ODD | {"cache_size": [1, 2, 3, 20]},
        ODD | {"cache_size": 1.5, "reception_radius_m": 70},
        {"trace": np.arange(4000) ** 2 % 23, "cache_size": 2.5},
        ODD | {"num_contents": 700},  # Several blocks of users and of cells, the last not full.
    ],
)
def test_the_kernels_give_the_action_and_gradient_of_the_plain_statement(make, settings):
    (shape, seen), _ = observations(make, **settings), torch.manual_seed(1)
    network = GraphNetwork(hidden=3, width=5, rounds=3)
    network.drive.data[-1] += 0.1  # So that caches fill.
    ours = network(shape, torch.tensor(seen))
    plain = torch.stack([reference.action(network, shape, each) for each in seen]).float()
    torch.testing.assert_close(ours, plain, atol=2e-4, rtol=0)
    direction, weights = torch.randn(ours.shape), list(network.parameters())
    gradients = (torch.autograd.grad(actions, weights, direction) for actions in (ours, plain))
    torch.testing.assert_close(*gradients, atol=2e-3, rtol=2e-3)


def test_the_inputs_on_a_case_worked_by_hand():
    """Users 0 and 1 live at cell 0, and user 2 at cell 1. Only user 0 reaches both."""
    env = gym.make(MAIN_ENV, num_cells=2, num_users=3, num_contents=2, max_links=2, cache_size=1)
    values = dict.fromkeys(env.layout.parts, 1) | {"link_cells": [[0, 1], [0, -1], [1, -1]]}
    seen = env.layout.write(1, values | {"slow": [[4, 0], [3, 1]]})
    inputs = describe_all(shape_of(env.layout), seen)
    assert inputs.share[0].tolist() == [0.5, 0.5, 1]
    assert inputs.pairs[0, Channel.OWN + 2] ** 2 == pytest.approx([4, 0, 3, 1])
    assert inputs.pairs[0, Channel.COMMON + 2] ** 2 == pytest.approx([3.5, 0.5] * 2)
    assert 2 / (inputs.pairs[0, Channel.AUDIENCE] + 0.5) - 1 == pytest.approx([1, 1, 1.5, 1.5])


def test_each_copy_can_have_its_own_weights():
    (shape, seen), networks = (
        observations(cache_envs.sb3_env),
        [GraphNetwork(2, 2, 2) for _ in "ab"],
    )
    vectors = [torch.nn.utils.parameters_to_vector(n.parameters()).detach() for n in networks]
    together = decide(shape, networks[0].unflatten(np.stack(vectors)), 2, seen)
    for copy, network in enumerate(networks):
        assert (together[copy] == network(shape, torch.tensor(seen))[copy].detach().numpy()).all()


def test_sums_along_links_are_those_of_dense_matrices():
    torch.manual_seed(0)
    cells, weights = torch.randint(-1, 4, (2, 6, 3)), torch.rand(2, 6, 3)
    dense = ((cells[..., None] == torch.arange(5)) * weights[..., None]).sum(2)
    links, at_cells, at_users = Links(cells, 5), torch.rand(2, 5, 7), torch.rand(2, 6, 7)
    torch.testing.assert_close(links.to_users(at_cells, weights), dense @ at_cells)
    torch.testing.assert_close(links.to_cells(at_users, weights), dense.mT @ at_users)


def test_it_trains_and_reloads_in_a_users_own_script(tmp_path):
    env = gym.make(MAIN_ENV, **ODD)
    model = PPO(zoo.GraphPolicy, env, n_steps=16, batch_size=16, policy_kwargs={"width": 3}, seed=0)
    before = model.policy.mlp_extractor.network.user.detach().clone()
    model.learn(32).save(tmp_path / "model")
    observation, _ = env.reset(seed=0)
    assert not torch.equal(before, model.policy.mlp_extractor.network.user)
    np.testing.assert_array_equal(
        PPO.load(tmp_path / "model").predict(observation, deterministic=True)[0],
        model.predict(observation, deterministic=True)[0],
    )


def test_another_environment_gets_a_clear_error():
    with pytest.raises(InputError, match="main environment"):
        PPO(zoo.GraphPolicy, gym.make("MeanFieldCaching-v0"))


@pytest.mark.parametrize(
    ("module", "name", "network", "algo"),
    [
        ("graph_policy", "GraphPolicy", "graph", "ppo"),
        ("graph_sac", "GraphSACPolicy", "graph", "sac"),
        ("coordinator_policy", "CoordinatorPolicy", "coordinator", "ppo"),
        ("pairs", "PairPolicy", "pairs", "ppo"),
        ("pairs", "PairSACPolicy", "pairs", "sac"),
        ("pairs", "PairTD3Policy", "pairs", "td3"),
    ],
)
def test_a_policy_is_found_where_released_files_say_that_it_is(module, name, network, algo):
    pickled = f"czoo.networks.{module}\n{name}\n.".encode()
    assert pickle.loads(pickled) is policy_class(network, algo)


@pytest.mark.parametrize(("name", "space"), [("Layout", "observation"), ("Action", "action")])
def test_a_space_is_found_where_released_files_say_that_it_is(name, space):
    found = pickle.loads(f"ccache_envs.views.episodes\n{name}Box\n.".encode())
    assert type(getattr(gym.make(MAIN_ENV), f"{space}_space")) is found


def test_shaped_noise_has_the_inverse_of_the_damped_curvature_as_its_covariance():
    torch.manual_seed(0)
    state = {"step": torch.tensor(0.0), "curvature": 0.01 * torch.eye(6)}
    for _ in range(RESHAPE_EVERY):
        fold_in(state, torch.randn(4, 6) * torch.tensor([1, 1, 5, 0.1, 0.01, 2]))
    curvature, shaping = state["curvature"].double().numpy(), state["shaping"].double().numpy()
    curvature /= np.linalg.eigvalsh(curvature).mean()
    expected = np.linalg.inv(curvature + DAMPING * np.eye(6))
    expected *= 6 / np.trace(expected @ curvature)
    np.testing.assert_allclose(shaping.T @ shaping, expected, atol=1e-3)
