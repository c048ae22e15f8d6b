import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import baselines
import training
from baselines.small_cell.classic import NoCaching
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV

SMALL = {"horizon": 6, "num_cells": 2, "num_users": 6, "num_contents": 12}
EMPTY = np.full(24, -1.0)
MODULE = """
import numpy as np
print("loading")
class Empty:
    def __init__(self, env):
        self.action = -np.ones(env.action_space.shape)
    def predict(self, observation):
        return self.action
class Broken(Empty):
    def predict(self, observation):
        return 1 / 0
number = 3
def nothing(env):
    pass
"""


class Remembers:
    """LRU for one observation at a time, with its memory in the object."""

    def __init__(self, env):
        self.lru, self.state = baselines.make("lru", env), None

    def predict(self, observation):
        assert observation.ndim == 1
        action, self.state = self.lru.predict(observation, self.state)
        return action


@pytest.mark.parametrize(
    ("own", "twin"),
    [
        (Remembers, "lru"),
        (NoCaching, "none"),
        (lambda env: baselines.make("lru", env), "lru"),
        (SimpleNamespace(predict=lambda observation: EMPTY), "none"),
        (SimpleNamespace(predict=lambda batch, **_: (np.tile(EMPTY, (len(batch), 1)), 0)), "none"),
    ],
)
def test_a_users_policy_costs_what_its_built_in_twin_does(own, twin):
    results = training.evaluate({"own": own, "twin": twin}, episodes=3, **SMALL)["policies"]
    assert results["own"]["episode_costs"] == pytest.approx(results["twin"]["episode_costs"])


@pytest.mark.parametrize(
    ("algorithm", "env_id", "settings"),
    [(PPO, MAIN_ENV, SMALL), (MaskablePPO, "RestaurantCaching-v0", {})],
)
def test_a_model_costs_what_a_plain_loop_measures(algorithm, env_id, settings):
    env = gym.make(env_id, **settings)
    model = algorithm("MlpPolicy", env, seed=0)
    results, costs = training.evaluate({"model": model}, env_id, 2, **settings), []
    for seed in results["episode_seeds"]:
        observation, ended = env.reset(seed=seed)[0], ()
        while not any(ended):
            masks = {} if algorithm is PPO else {"action_masks": env.action_masks()}
            action, _ = model.predict(observation, deterministic=True, **masks)
            observation, reward, *ended, _ = env.step(action)
            costs.append(-reward)
    assert results["policies"]["model"]["cost"] == pytest.approx(np.mean(costs), rel=1e-4)
    with pytest.raises(InputError, match="settings that it was made for"):
        training.evaluate({"model": model}, num_contents=51)


@pytest.mark.parametrize("policies", ["lfu", [NoCaching], {1: "lfu"}])
def test_policies_need_labels(policies):
    with pytest.raises(InputError, match="a list of names, or a dict"):
        training.evaluate(policies)


@pytest.fixture
def compare(cli, tmp_path, monkeypatch):
    (tmp_path / "my_cache.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    short = ("--episodes", 2, "--set", "horizon=3", "--json")
    yield lambda name: cli("compare", "--policies", f"{name},none", *short)
    sys.modules.pop("my_cache", None)


def test_a_class_in_the_working_folder_joins_by_name(compare):
    own, none = compare("my_cache:Empty").json["policies"].values()
    assert own["episode_costs"] == none["episode_costs"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("my_cach:Empty", "No module named 'my_cach'"),
        ("my_cache:Full", "no attribute 'Full'"),
        ("./my_cache.py:Empty", "write module:name"),
        ("my_cache:number", "of type int"),
        ("my_cache:nothing", "has no predict"),
        ("my_cache:Broken", "my_cache.py, line 11"),
    ],
)
def test_a_faulty_policy_gets_a_message(compare, name, message):
    result = compare(name)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
