"""The main environment, with its state and its observation by name."""

import gymnasium as gym
import numpy as np
import polars as pl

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
    shape = (getattr(env, "num_envs", 1), env.config.num_deciding, env.config.num_contents)
    action = 2 * np.broadcast_to(fractions, shape).astype(np.float32) - 1
    return env.step(action.reshape(env.action_space.shape))[-1]


def log_of(*slots):
    """Settings that replay slots of (cell, content) requests in cells that are far apart."""
    rows = [(20 * slot + 1, *request) for slot, each in enumerate(slots) for request in each]
    frame = pl.DataFrame(rows, ["time", "cell", "content"], orient="row")
    return {"trace": frame, "split": "all", "slot_seconds": 20, "max_links": 1}


def last_requests(env):
    """The last slot's (user, row) pairs."""
    requests = world(env).requests
    return np.stack([requests.user[0], requests.row[0]], axis=1)[: requests.total[0]].tolist()
