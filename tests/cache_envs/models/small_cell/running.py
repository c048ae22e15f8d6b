"""The main environment, with its state and its observation by name."""

import gymnasium as gym
import numpy as np

from cache_envs.registry import MAIN_ENV


def started(seed=0, **settings):
    env = gym.make(MAIN_ENV, **settings).unwrapped
    env.reset(seed=seed)
    return env


def started_batch(num_envs, **settings):
    envs = gym.make_vec(MAIN_ENV, num_envs, **settings)
    envs.reset(seed=0)
    return envs


def world(env):
    return env.episodes.model.world


def seen(env):
    """The present observation's parts, in natural units. A batch keeps its first axis."""
    observations = env.episodes.model.observe()
    return env.layout.read(observations if hasattr(env, "num_envs") else observations[0])


def hold(env, fractions):
    """Ask for (cells, contents) fractions, or one for all. Returns the step's info."""
    shape = (getattr(env, "num_envs", 1), env.config.num_cells, env.config.num_contents)
    action = 2 * np.broadcast_to(fractions, shape).astype(np.float32) - 1
    return env.step(action.reshape(env.action_space.shape))[-1]


def last_requests(env):
    """The last slot's (user, row) pairs."""
    requests = world(env).requests
    return np.stack([requests.user[0], requests.row[0]], axis=1)[: requests.total[0]].tolist()
