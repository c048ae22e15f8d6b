"""Making and stepping any registered environment, whatever its action space."""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np

import cache_envs
from cache_envs.registry import lineage

MODELS = [env_id for env_id in cache_envs.env_ids() if lineage(env_id) == [env_id]]
"""One id for each model. The rest only change its defaults."""


@dataclass(frozen=True)
class Case:
    """An id and its settings, made into each view."""

    env_id: str
    settings: dict

    def single(self, **more):
        return gym.make(self.env_id, **self.settings | more)

    def vector(self, num_envs, **more):
        return gym.make_vec(self.env_id, num_envs, **self.settings | more)

    def sb3(self, num_envs):
        return cache_envs.sb3_env(self.env_id, num_envs, **self.settings)

    @property
    def horizon(self):
        """Steps of an episode, or about that many where they vary."""
        (env := self.single()).reset(seed=0)
        return len(finish(env))


def actions(env, seed):
    """An allowed action for each copy in a view. Copy i draws from `seed[i]`, or `seed + i`."""
    model = env.unwrapped.episodes.model
    seeds = seed if isinstance(seed, list) else range(seed, seed + model.num_envs)
    draws = np.array([np.random.default_rng(each).random(model.action.size) for each in seeds])
    if isinstance(getattr(env, "single_action_space", env.action_space), gym.spaces.Discrete):
        return (draws * model.action_masks()).argmax(axis=1)
    return (2 * draws - 1).astype(np.float32)


def action(env, seed):
    return actions(env, seed)[0]


def finish(env, first=0):
    """What `step` returns from now to the episode's end. Step t's action has seed `first + t`."""
    steps = [env.step(action(env, first))]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(action(env, first + len(steps))))
    return steps


def assert_same(found, expected):
    """Exact equality of nested tuples, lists, dicts and arrays, object arrays included."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same(found[key], expected[key])
    elif isinstance(expected, tuple | list) or getattr(expected, "dtype", None) == np.object_:
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other)
    else:
        assert np.shape(found) == np.shape(expected)
        assert np.array_equal(found, expected), f"{found} differs from {expected}"


def unmonitored(step):
    """A Stable-Baselines3 step without `episode`, which must be there just when one ends."""
    assert [bool(info.pop("episode", None)) for info in step[3]] == step[2].tolist()
    return step
