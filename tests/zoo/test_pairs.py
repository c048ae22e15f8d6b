import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO, SAC, TD3

import cache_envs
from cache_envs import InputError
from cache_envs.layout import Layout, Part
from cache_envs.views.spaces import observation_space
from training.learning.twins import Twins
from zoo.networks.pairs.features import PairFeatures, PairSettings
from zoo.networks.pairs.policy import PairPolicy, PairSACPolicy, PairTD3Policy

# Each second size makes some of the numbers of players, contents and users equal.
SIZES = {
    "SmallCellCaching-v0": {"num_cells": 6, "num_users": 6, "num_contents": 6},
    "MeanFieldCaching-v0": {"num_cells": 3, "num_contents": 7},
    "SocialCaching-v0": {"num_cells": 8, "num_contents": 8},
    "MultiCellCaching-v0": {"num_users": 27, "num_contents": 27},
    "D2DCaching-v0": {"num_users": 10},
}


def build(policy_type, env, **settings):
    return policy_type(env.observation_space, env.action_space, lambda _: 0.0, **settings)


def shaken(policy):
    generator = torch.Generator().manual_seed(0)
    for parameter in policy.parameters():
        parameter.data = 0.1 * torch.randn(parameter.shape, generator=generator)
    return policy


def features_of(layout, actions, **settings):
    spaces = observation_space(layout), gym.spaces.Box(-1, 1, (actions,))
    return PairFeatures(*spaces, PairSettings(**settings))


@pytest.mark.parametrize("view", [cache_envs.sb3_env, cache_envs.sb3_players_env])
@pytest.mark.parametrize("env_id", SIZES)
def test_weights_carry_over_to_another_size(env_id, view):
    first, second = view(env_id), view(env_id, **SIZES[env_id])
    policy = build(PairPolicy, second)
    policy.load_state_dict(shaken(build(PairPolicy, first)).state_dict())
    actions, _ = policy.predict(second.reset(), deterministic=True)
    assert second.action_space.contains(actions[0])


@pytest.mark.parametrize("policy_type", [PairPolicy, PairTD3Policy, PairSACPolicy])
def test_renumbering_cells_and_contents_renumbers_the_action(policy_type):
    env = cache_envs.sb3_env("MeanFieldCaching-v0", num_cells=4, num_contents=4)
    policy, layout = shaken(build(policy_type, env)), env.observation_space.layout
    observation, cells, contents = env.reset(), [2, 0, 3, 1], [1, 2, 3, 0]
    seen = layout.read(observation)
    moved = {name: v[:, cells][..., contents] for name, v in seen.items() if v.ndim == 3}
    moved["mean_popularity"] = seen["mean_popularity"][:, contents]
    before, after = (
        policy.predict(each, deterministic=True)[0].reshape(4, 4)
        for each in (observation, layout.write(1, seen | moved))
    )
    assert np.ptp(before) > 1e-3
    assert after == pytest.approx(before[cells][:, contents], abs=1e-6)


@pytest.mark.parametrize("policy_type", [PairPolicy, PairTD3Policy, PairSACPolicy])
def test_a_saved_policy_keeps_its_settings(policy_type, tmp_path):
    env = cache_envs.sb3_env("D2DCaching-v0", num_users=6)
    policy = shaken(build(policy_type, env, width=5, parts=["popularity"]))
    policy.save(tmp_path / "policy")
    observation = env.reset()
    loaded = policy_type.load(tmp_path / "policy").predict(observation, deterministic=True)[0]
    assert loaded == pytest.approx(policy.predict(observation, deterministic=True)[0])


def test_a_player_who_sees_its_neighbours_reads_its_own_row():
    layout = Layout(held=Part((2, 3)), sizes=Part((3,)))
    observation = layout.write(1, {"held": [[0, 1, 0], [1, 0, 0]], "sizes": 1})
    assert features_of(layout, 3)(torch.tensor(observation))[0].argmax() == 1


def test_a_part_that_could_run_either_way_must_be_declared():
    layout = Layout(held=Part((2, 2)), mood=Part((2,)))
    with pytest.raises(InputError, match="'mood' could run over"):
        features_of(layout, 4)
    features = features_of(layout, 4, parts=["mood"], axes={"mood": "players"})
    channel = features(torch.tensor(layout.write(1, {"held": 0, "mood": [0, 1]})))[0, 0]
    assert channel[0, 0] == channel[0, 1] < channel[1, 0] == channel[1, 1]


@pytest.mark.parametrize(
    ("env_id", "settings", "message"),
    [
        ("RestaurantCaching-v0", {}, "use the mlp network"),
        ("D2DCaching-v0", {"parts": ["shares"]}, "did you mean 'share'"),
        ("D2DCaching-v0", {"width": 0}, "'width' cannot be 0"),
        ("MultiCellCaching-v0", {"parts": ["coverage"]}, "unknown part"),
    ],
)
def test_what_the_network_cannot_do_is_refused(env_id, settings, message):
    with pytest.raises(InputError, match=message):
        build(PairPolicy, cache_envs.sb3_env(env_id), **settings)


OFF_POLICY = {"batch_size": 32, "buffer_size": 2000, "learning_starts": 400}


@pytest.mark.parametrize(
    ("algorithm", "policy_type", "settings"),
    [
        (PPO, PairPolicy, {"n_steps": 4, "batch_size": 64, "n_epochs": 2}),
        (A2C, PairPolicy, {"n_steps": 2, "normalize_advantage": True}),
        (TD3, PairTD3Policy, OFF_POLICY),
        (SAC, PairSACPolicy, OFF_POLICY | {"ent_coef": 0.001}),
    ],
)
def test_it_learns_to_download_when_free_storage_is_dear(algorithm, policy_type, settings):
    # At this price the closed form, p = 1 - 1 / (R·x·κ), is above 0.9. Untrained, p is 0.5.
    sizes = {"num_cells": 1, "num_contents": 2, "horizon": 1, "initial_free": 1}
    env = cache_envs.sb3_env("MeanFieldCaching-v0", 16, unused_price=10, **sizes)
    twins = Twins(env, 4, [1, 2, 3, 4], scale=0.05)
    model = algorithm(policy_type, twins, learning_rate=1e-2, gamma=0.0, seed=0, **settings)
    actions, _ = model.learn(1600).predict(env.reset(), deterministic=True)
    assert actions.mean() > 0.5
