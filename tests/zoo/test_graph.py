import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from torch.nn.utils import parameters_to_vector

import cache_envs
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from zoo.networks import policy_class
from zoo.networks.graph.inputs import describe
from zoo.networks.graph.natural import DAMPING, RESHAPE_EVERY, fold_in, with_weights
from zoo.networks.graph.network import GraphNetwork
from zoo.networks.links import Links

ODD = {"num_cells": 4, "num_users": 7, "num_contents": 9, "size_spread": 0.5}


def observations(make, **settings):
    envs, rng = make(num_envs=2, **settings), np.random.default_rng(0)
    envs.seed(0)
    envs.reset()
    for _ in range(5):
        seen = envs.step(rng.uniform(-2, 1, (envs.num_envs, *envs.action_space.shape)))[0]
    return envs.observation_space.layout, torch.tensor(seen)


def test_the_inputs_on_a_case_worked_by_hand():
    """Users 0 and 1 live at cell 0, and user 2 at cell 1. Only user 0 reaches both."""
    env = gym.make(MAIN_ENV, num_cells=2, num_users=3, num_contents=2, max_links=2, cache_size=1)
    values = dict.fromkeys(env.layout.parts, 1) | {"link_cells": [[0, 1], [0, -1], [1, -1]]}
    seen = env.layout.write(1, values | {"slow": [[4, 0], [3, 1]]})
    inputs = describe(env.layout, torch.tensor(seen))
    own, common, audience = inputs.pairs[0, [2, 5, 10]].flatten(1).numpy()
    assert inputs.links.share.flatten().tolist() == [0.5, 0.5, 1]
    assert own**2 == pytest.approx([4, 0, 3, 1])
    assert common**2 == pytest.approx([3.5, 0.5] * 2)
    assert 2 / (audience + 0.5) - 1 == pytest.approx([1, 1, 1.5, 1.5])


@pytest.mark.parametrize("make", [cache_envs.sb3_env, cache_envs.sb3_players_env])
def test_each_observation_can_have_its_own_weights_and_gradient(make):
    (layout, seen), _ = observations(make, **ODD), torch.manual_seed(0)
    networks = [GraphNetwork(layout, 2, 2, 2, "none") for _ in seen]
    vectors = torch.stack([parameters_to_vector(each.parameters()) for each in networks])
    together = with_weights(networks[0], vectors, seen)
    (gradients,) = torch.autograd.grad(together.square().sum(), vectors)
    for own, network in enumerate(networks):
        alone = network(seen[own, None])[0]
        torch.testing.assert_close(together[own], alone)
        expected = torch.autograd.grad(alone.square().sum(), list(network.parameters()))
        torch.testing.assert_close(
            gradients[own], parameters_to_vector(expected), atol=1e-4, rtol=0
        )


def test_sums_along_links_are_those_of_dense_matrices():
    torch.manual_seed(0)
    cells, weights = torch.randint(-1, 4, (2, 6, 3)), torch.rand(2, 6, 3)
    linked = (cells[..., None] == torch.arange(5)).float()
    links = Links({"link_cells": cells / 5, "capacities": torch.ones(2, 5)})
    at_cells, at_users = torch.rand(2, 5, 7), torch.rand(2, 6, 7)
    torch.testing.assert_close(links.to_nodes(at_cells), linked.sum(2) @ at_cells)
    weighted = (linked * weights[..., None]).sum(2)
    torch.testing.assert_close(links.to_cells(at_users, weights), weighted.mT @ at_users)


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
