"""What the libraries' own documents lead users to expect."""

import copy
import json
import subprocess
import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import cache_envs
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import action, actions, assert_same, finish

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


@pytest.mark.parametrize("limit", [3, 215])
def test_a_spec_rebuilds_the_time_limit(limit):
    spec = EnvSpec.from_json(gym.make(MAIN_ENV, max_episode_steps=limit).spec.to_json())
    for each in gym.make(spec), gym.make_vec(spec, 2), gym.make_vec(spec, 2, "sync"):
        each.reset(seed=0)
        cut = [np.all(each.step(each.action_space.sample())[3]) for _ in range(limit)]
        assert cut == [False] * (limit - 1) + [True]


def test_a_spec_rebuilds_the_same_episodes_alone_and_in_a_batch(case):
    env = case.single()
    again, batch = gym.make(env.spec), gym.make_vec(env.spec, 2)
    for each in env, again, batch:
        each.reset(seed=0)
    for slot, (step, other) in enumerate(zip(finish(env), finish(again), strict=True)):
        assert_same(other[:3], step[:3])
        assert_same([part[0] for part in batch.step(actions(batch, slot))[:4]], step[:4])


@pytest.mark.parametrize("env_id", cache_envs.env_ids())
def test_every_ids_spec_makes_a_batch(env_id):
    env = gym.make(env_id)
    assert dict(gym.make_vec(env.spec, 2).config) == dict(env.config)


def test_a_time_limit_that_a_game_cannot_keep_is_refused():
    with pytest.raises(cache_envs.InputError, match="ends by itself"):
        gym.make_vec("RestaurantCaching-v0", 2, max_episode_steps=3)


@pytest.mark.parametrize(
    "make", [gym.make, gym.make_vec, cache_envs.sb3_env, cache_envs.parallel_env]
)
def test_an_unknown_keyword_is_pythons_type_error_and_ours(make):
    """TorchRL's `GymEnv` tries `frameskip`, and goes on without it after these words."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(MAIN_ENV, frameskip=1)
    with pytest.raises(cache_envs.InputError, match="did you mean 'num_cells'"):
        make(MAIN_ENV, num_cell=1)


def test_resets_info_has_the_keys_and_types_of_steps(case):
    env, envs = case.single(), case.vector(2)
    first, second = env.reset(seed=0)[1], env.step(action(env, 0))[4]
    assert {k: v.dtype for k, v in first.items()} == {k: v.dtype for k, v in second.items()}
    second.pop("action_mask", None)
    assert json.loads(json.dumps(second)) == second
    assert envs.reset(seed=0)[1].keys() == envs.step(actions(envs, 0))[4].keys()


def test_a_players_first_info_has_those_keys_too():
    env = cache_envs.parallel_env()
    first = env.reset(seed=0)[1]["cell_0"]
    moves = {agent: env.action_space(agent).sample() for agent in env.agents}
    assert first.keys() == env.step(moves)[4]["cell_0"].keys()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [cache_envs.sb3_env, cache_envs.sb3_players_env])
def test_evaluate_policy_gives_true_returns_behind_vec_normalize(make):
    envs = make(MAIN_ENV, 1, horizon=5)
    idle = -np.ones((envs.num_envs, *envs.action_space.shape))
    envs.seed(0)
    envs.reset()
    true = sum(envs.step(idle)[1] for _ in range(5))
    envs.seed(0)
    model = SimpleNamespace(predict=lambda *_, **__: (idle, None))
    found = evaluate_policy(model, VecNormalize(envs), envs.num_envs, return_episode_rewards=True)
    assert found[0] == pytest.approx(true, abs=1e-5)
