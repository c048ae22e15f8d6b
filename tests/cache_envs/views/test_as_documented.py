"""What the libraries' own documents lead users to expect."""

import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import cache_envs
from cache_envs.registry import MAIN_ENV

FORKS = """
import multiprocessing, gymnasium as gym, cache_envs
from stable_baselines3.common.vec_env import SubprocVecEnv
settings = dict(trace="log.csv", sites="sites.csv")
make = lambda: gym.make("SmallCellCaching-v0", **settings)
first = make().reset(seed=0)[0]
envs = gym.make_vec("SmallCellCaching-v0", 2, "async", {"context": "fork"}, **settings)
assert (envs.reset(seed=0)[0][0] == first).all()
envs = SubprocVecEnv([make], "fork")
envs.seed(0)
assert (envs.reset()[0] == first).all()
def fail(path):
    try:
        gym.make("SocialCaching-v1", friendships=path)
    except cache_envs.InputError as error:
        return str(error)
assert "missing.csv" in multiprocessing.get_context("fork").Pool(1).apply(fail, ["missing.csv"])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not fork")
def test_files_can_be_read_in_forked_workers(tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,content\n" + "".join(f"{i},v{i % 7}\n" for i in range(300))
    )
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n100,50\n")
    subprocess.run([sys.executable, "-c", FORKS], cwd=tmp_path, check=True, timeout=200)


@pytest.mark.parametrize("started", [False, True])
def test_copies_play_their_own_episodes_unless_they_were_seeded(started):
    env = gym.make(MAIN_ENV)
    if started:
        env.reset()
    assert not np.array_equal(*(copy.deepcopy(env).reset()[0] for _ in range(2)))
    env.reset(seed=1)
    assert np.array_equal(*(copy.deepcopy(env).reset()[0] for _ in range(2)))


@pytest.mark.parametrize("make", [cache_envs.sb3_env, cache_envs.sb3_players_env])
def test_a_batch_reports_each_episodes_return_as_monitor_does(make):
    envs = make(MAIN_ENV, 2, horizon=3)
    envs.reset()
    for _ in range(2):
        steps = [envs.step(np.zeros((envs.num_envs, *envs.action_space.shape))) for _ in range(3)]
        assert "episode" not in steps[1][3][0]
        episode = steps[2][3][1]["episode"]
        assert (episode["r"], episode["l"]) == pytest.approx(
            (sum(s[1][1] for s in steps), 3), abs=1e-5
        )


@pytest.mark.parametrize("limit", [3, 250])
def test_max_episode_steps_sets_the_length(limit):
    env, envs = (
        gym.make(MAIN_ENV, max_episode_steps=limit),
        gym.make_vec(MAIN_ENV, 2, max_episode_steps=limit),
    )
    for each in (env, envs):
        each.reset(seed=0)
        cut = [np.all(each.step(each.action_space.sample())[3]) for _ in range(limit)]
        assert cut == [False] * (limit - 1) + [True]


def test_time_aware_observation_knows_the_horizon():
    env = gym.wrappers.TimeAwareObservation(gym.make(MAIN_ENV, horizon=4), normalize_time=True)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[0][-1] == 0.25
