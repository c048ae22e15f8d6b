"""The three views with an agent for each player, against the central view."""

import copy
import pickle
import subprocess
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env as gymnasium_check
from pettingzoo.test import parallel_api_test, parallel_seed_test
from stable_baselines3.common.env_checker import check_env as sb3_check
from stable_baselines3.common.vec_env import DummyVecEnv

import baselines
from cache_envs import InputError, one_player_env, parallel_env, sb3_players_env
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import MODELS, action, actions, assert_same, unmonitored

TURN_BASED = "RestaurantCaching-v0"
each_game = pytest.mark.parametrize(
    "env_id",
    [i for i in MODELS if i not in (TURN_BASED, "RequestCaching-v0")] + ["SmallCellDaily-v0"],
)


class Counting:
    """A central policy whose action depends on the observation and on a count of its steps."""

    def __init__(self, env):
        self.phases = np.arange(env.action_space.shape[0])

    def predict(self, observation, state, episode_start, deterministic):
        assert (episode_start == (state is None)).all()
        count = (state or 0) + 1
        total = observation.sum(axis=-1, keepdims=True, dtype=np.float64)
        return np.sin(self.phases * count + total).astype(np.float32), count


@each_game
@pytest.mark.filterwarnings("error")
def test_pettingzoo_checkers_have_no_complaint(env_id):
    parallel_api_test(parallel_env(env_id, horizon=3))
    parallel_seed_test(partial(parallel_env, env_id, horizon=3))


@each_game
def test_agents_play_the_central_episodes(env_id):
    central, env = gym.make(env_id, horizon=3), parallel_env(env_id, horizon=3)
    for seed in (7, None):
        env.reset(seed=seed)
        assert_same(env.state(), central.reset(seed=seed)[0])
        for step in range(3):
            joint, agents = action(central, step), env.agents
            blocks = zip(agents, np.split(joint, len(agents)), strict=True)
            seen, rewards, *rest = env.step(dict(reversed(list(blocks))))
            state, reward, *expected = central.step(joint)
            assert_same(env.state(), state)
            assert rest == [dict.fromkeys(agents, each) for each in expected]
            assert all(seen[agent] in env.observation_space(agent) for agent in agents)
            if env_id.startswith("SmallCell"):
                assert sum(rewards.values()) == pytest.approx(reward)
            elif env_id != "SocialCaching-v0":
                assert np.mean(list(rewards.values())) == pytest.approx(reward)
        assert env.agents == []
        assert env.state() in env.state_space


@each_game
@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
def test_one_player_passes_both_checkers(env_id):
    gymnasium_check(one_player_env(env_id, Counting, player=1, horizon=3))
    sb3_check(one_player_env(env_id, Counting, player=1, horizon=3))


@pytest.mark.parametrize(
    ("env_id", "name"), [(MAIN_ENV, "mean-field"), ("MeanFieldCaching-v0", "mean-field")]
)
def test_playing_the_equilibrium_block_costs_what_the_equilibrium_does(env_id, name):
    everyone = parallel_env(env_id, horizon=8)
    policy, memory = baselines.make(name, everyone), None
    alone = one_player_env(env_id, partial(baselines.make, name), player=2, horizon=8)
    assert_same(alone.reset(seed=3)[0], everyone.reset(seed=3)[0]["cell_2"])
    while agents := everyone.agents:
        joint, memory = policy.predict(everyone.state(), memory)
        blocks = dict(zip(agents, np.split(joint, len(agents)), strict=True))
        expected = [each["cell_2"] for each in everyone.step(blocks)]
        assert_same(alone.step(blocks["cell_2"]), expected)


def test_the_learner_replaces_its_own_block_and_no_other():
    env = one_player_env(MAIN_ENV, partial(baselines.make, "none"), player=3)
    env.reset(seed=0)
    env.step(np.ones(50))
    held = env.layout.read(env.episodes.model.observe()[0])["placement"].sum(axis=1)
    assert np.flatnonzero(held).tolist() == [3]


@each_game
def test_a_batch_of_one_player_is_a_dummy_vec_env_of_them(env_id):
    batch = sb3_players_env(env_id, 2, [1], Counting, horizon=2)
    peer = DummyVecEnv([partial(one_player_env, env_id, Counting, 1, horizon=2)] * 2)
    assert batch.seed(5) == peer.seed(5)
    assert_same(batch.reset(), peer.reset())
    for blocks in np.random.default_rng(0).uniform(-1, 1, (5, 2, *batch.action_space.shape)):
        assert_same(unmonitored(batch.step(blocks)), peer.step(blocks))


@pytest.mark.parametrize("players", [None, [2, 0, 1]])
def test_a_batch_lists_each_copy_with_its_players_in_order(players):
    batch, order = sb3_players_env(MAIN_ENV, 2, players, num_cells=3), players or range(3)
    copies, agents = [parallel_env(num_cells=3) for _ in range(2)], [f"cell_{i}" for i in order]
    assert batch.seed(5) == [5, 5, 5, 6, 6, 6]
    first = [env.reset(seed=5 + i)[0] for i, env in enumerate(copies)]
    assert_same(batch.reset(), [seen[agent] for seen in first for agent in agents])
    blocks = actions(batch, 0).reshape(2, 3, -1)
    seen, rewards, _, _ = batch.step(blocks.reshape(6, -1))
    for i, env in enumerate(copies):
        expected = env.step(dict(zip(agents, blocks[i], strict=True)))
        assert_same(seen[3 * i : 3 * i + 3], [expected[0][agent] for agent in agents])
        assert rewards[3 * i : 3 * i + 3] == pytest.approx([expected[1][a] for a in agents])


def test_one_player_is_copied_mid_episode_with_the_memory_of_the_others():
    env = one_player_env(MAIN_ENV, Counting)
    env.reset(seed=0)
    env.step(np.zeros(50))
    clone = copy.deepcopy(env)
    assert_same(clone.step(np.ones(50)), env.step(np.ones(50)))


def test_every_view_draws_the_central_picture():
    drawn = {"render_mode": "rgb_array"}
    envs = [gym.make(MAIN_ENV, **drawn), parallel_env(**drawn)]
    envs.append(one_player_env(MAIN_ENV, Counting, **drawn))
    for env in envs:
        env.reset(seed=0)
    batch = sb3_players_env(**drawn)
    batch.seed(0)
    batch.reset()
    assert_same([env.render() for env in envs[1:]], [batch.render()] * 2)
    assert_same(batch.render(), envs[0].render())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda good: list(good.values()), "give a dict by agent"),
        (lambda good: {"cell_0": good["cell_0"]}, "cell_1 has no action"),
        (lambda good: good | {"cel_1": 0}, "did you mean 'cell_1'"),
        (lambda good: good | {"cell_1": np.zeros(3)}, r"cell_1: .* shape \(50,\)"),
        (lambda good: good | {"cell_7": np.full(50, np.nan)}, "cell_7: .*NaN"),
    ],
)
def test_bad_actions_are_named_and_lose_nothing(change, message):
    env = parallel_env()
    env.reset(seed=0)
    untouched, good = pickle.loads(pickle.dumps(env)), dict.fromkeys(env.agents, np.ones(50))
    with pytest.raises(InputError, match=message):
        env.step(change(good))
    assert_same(env.step(good), untouched.step(good))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (partial(parallel_env, TURN_BASED), "use gym.make"),
        (partial(one_player_env, TURN_BASED, Counting), "use gym.make"),
        (partial(sb3_players_env, TURN_BASED), "use gym.make"),
        (partial(parallel_env, num_cell=3), "did you mean 'num_cells'"),
        (lambda: parallel_env().reset(seed=-1), "a seed cannot be"),
        (partial(one_player_env, MAIN_ENV, "lfu"), "an object with predict"),
        (partial(one_player_env, MAIN_ENV, Counting, 8), "no cell 8; .* 0 to 7"),
        (partial(one_player_env, MAIN_ENV, Counting, 0.5), "no cell 0.5"),
        (partial(sb3_players_env, players=[0]), "an object with predict"),
        (partial(sb3_players_env, players=[1, 1], others=Counting), "twice"),
        (partial(sb3_players_env, players=3, others=Counting), "give a list"),
        (partial(sb3_players_env, others=Counting), "list some in `players`"),
    ],
)
def test_a_mistake_gets_its_cure(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_others_made_for_another_network_are_blamed():
    env = one_player_env(MAIN_ENV, Counting(gym.make(MAIN_ENV, num_cells=2)))
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"others\.predict.* shape \(400,\)"):
        env.step(np.zeros(50))


def test_steps_outside_an_episode_ask_for_a_reset():
    agents, alone = (
        parallel_env(horizon=1, num_cells=1),
        one_player_env(MAIN_ENV, Counting, horizon=1),
    )
    for env, move in ((agents, {"cell_0": np.zeros(50)}), (alone, np.zeros(50))):
        with pytest.raises(ResetNeeded, match="no episode has started"):
            env.step(move)
        env.reset()
        env.step(move)
        with pytest.raises(ResetNeeded, match="has ended"):
            env.step(move)


def test_importing_loads_neither_pettingzoo_nor_torch():
    script = "import sys, cache_envs; print({'pettingzoo', 'torch'} & sys.modules.keys())"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
