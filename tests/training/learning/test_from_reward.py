"""The agents that are said to learn from reward see nothing else, and do learn."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

import baselines
import zoo
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.views.episodes import Episodes
from cache_envs.views.player_batch import PlayersVecEnv
from docs.tools.experiments import untrained_weights
from training.evaluation.rollout import roll_out
from training.learning import run as sitting
from training.learning.algorithms import build_algorithm
from training.learning.checkpoints import read_checkpoint
from training.learning.made_up_log import MadeUpLog
from training.learning.recipe import find_recipe, read_recipe
from training.learning.rotation import TURN_STEPS
from training.learning.run import train
from zoo.manifest import read_weights

LEARNERS = ("es", "npg", "npg-local", "sac")
SMALL = {"num_cells": 2, "num_users": 8, "num_contents": 12, "cache_size": 2, "horizon": 32}


def shipped(name, **changes):
    quick = {"variations": [{}], "rivals": [], "validations": 1, "validation_episodes": 2}
    return read_recipe(find_recipe(MAIN_ENV, name)).replace(**quick | changes)


class Tape(VecEnv):
    """Plays back observations, rewards and episode ends. There is no simulator behind it."""

    def __init__(self, like, first, steps):
        self.first, self.steps = first, iter(steps)
        super().__init__(like.num_envs, like.observation_space, like.action_space)

    def reset(self):
        return self.first

    def step_wait(self):
        observations, rewards, ended, lasts = next(self.steps)
        return observations, rewards, ended, lasts

    def get_attr(self, name, indices=None):
        return [None] * self.num_envs

    step_async = close = set_attr = env_method = env_is_wrapped = lambda *_, **__: None


def test_es_gives_the_same_weights_from_a_tape_of_observations_and_rewards(tmp_path, monkeypatch):
    recipe, config = shipped("es", steps=1024), make_config(MAIN_ENV, SMALL | {"horizon": 6})
    real, taped = (sitting._Run(MAIN_ENV, config, recipe, 0, tmp_path, "", False) for _ in "12")
    episodes, tape = real.algorithm.episodes, []

    def recorded(function):
        return lambda *given: tape.append(function(*given)) or tape[-1]

    monkeypatch.setattr(episodes, "step", recorded(episodes.step))
    monkeypatch.setattr(episodes.model, "observe", recorded(episodes.model.observe))
    untrained = real.weights()
    real.algorithm.learn(recipe.steps)
    played = iter(tape[1:])  # The first is that of Stable-Baselines3's reset.
    taped.algorithm.episodes = replay = SimpleNamespace(all=None, steps_left=np.array([6]))
    replay.model = SimpleNamespace(horizon=6, observe=lambda: next(played))
    replay.cost_columns = episodes.cost_columns
    replay.start = lambda _: replay.steps_left.fill(6)

    def step(*_):
        replay.steps_left -= 1
        return *next(played)[:2], np.zeros((recipe.num_envs, 3))

    replay.step = step
    taped.algorithm.learn(recipe.steps)
    assert untrained != real.weights() == taped.weights()


@pytest.mark.parametrize("name", LEARNERS[1:])
def test_a_run_gives_the_same_weights_from_a_tape_of_observations_rewards_and_ends(
    name, tmp_path, monkeypatch
):
    tape, first = [], []

    class Recorded(sitting.Twins):
        def reset(self):
            first.append((self, super().reset()))
            return first[0][1]

        def step_wait(self):
            seen, rewards, ended, infos = step = super().step_wait()
            keys = {"terminal_observation", "TimeLimit.truncated"}
            ends = [{key: info[key] for key in keys & info.keys()} for info in infos]
            tape.append((seen.copy(), rewards.copy(), ended.copy(), ends))
            return step

    monkeypatch.setattr(sitting, "Twins", Recorded)
    recipe = shipped(name, steps=1024)
    manifest = train(MAIN_ENV, make_config(MAIN_ENV, SMALL | {"horizon": 6}), recipe, 0, tmp_path)
    with sitting.fixed_threads():
        replayed = build_algorithm(recipe, Tape(*first[0], tape), 0)
        replayed.set_logger(Logger(None, []))
        replayed.learn(recipe.steps)
    assert manifest.learned_from == "reward"
    assert sitting.pack_weights(replayed.policy, recipe.algo) == read_weights(tmp_path, manifest)
    assert read_weights(tmp_path, manifest) != untrained_weights(manifest)


@pytest.mark.parametrize(
    ("name", "steps"), [("es", 60_000), ("npg", 50_000), ("npg-local", 60_000), ("sac", 5_000)]
)
def test_it_learns_most_of_the_way_from_random_weights_to_lfu(name, steps, tmp_path):
    config, envs = make_config(MAIN_ENV, SMALL), gym.make_vec(MAIN_ENV, 32, **SMALL)
    for folder, count in (("before", 0), ("after", steps)):
        train(MAIN_ENV, config, shipped(name, steps=count), 0, tmp_path / folder)
    policies = [zoo.load(tmp_path / folder, envs) for folder in ("before", "after")]
    before, after, lfu = (
        roll_out(envs, policy, range(32)).costs.mean()
        for policy in (*policies, baselines.make("lfu", envs))
    )
    assert before > lfu
    assert after - lfu < 0.25 * (before - lfu)


@pytest.mark.parametrize("name", LEARNERS)
def test_no_steps_save_the_network_as_it_is_built(name, tmp_path):
    manifest = train(MAIN_ENV, make_config(MAIN_ENV, SMALL), shipped(name, steps=0), 3, tmp_path)
    assert read_weights(tmp_path, manifest) == untrained_weights(manifest)
    assert manifest.scores["validation"] == manifest.scores["untrained"]


@pytest.mark.parametrize("name", ["es", "npg"])
def test_one_learner_takes_turns_on_every_variation_and_resumes(name, tmp_path, monkeypatch):
    sizes, step = [], Episodes.step

    def counted(episodes, *given):
        sizes.extend([episodes.model.config.num_cells] * (len(episodes.all) > 2))
        return step(episodes, *given)

    monkeypatch.setattr(Episodes, "step", counted)
    variations = [{}, {"num_cells": 3}, {"num_cells": 1, "log": {"requests": 5000}}]
    recipe = shipped(name, variations=variations, steps=2048, env_settings={"horizon": 32})
    config = make_config(MAIN_ENV, SMALL)
    train(MAIN_ENV, config, recipe, 0, tmp_path)
    assert sizes == np.repeat([2, 3, 1, 2], -(-TURN_STEPS // recipe.num_envs)).tolist()
    train(MAIN_ENV, config, recipe.replace(steps=3072), 0, tmp_path, resume=True)
    counts = [v for k, v in read_checkpoint(tmp_path)[1].items() if k.endswith("/step")]
    assert torch.stack(counts).unique().tolist() == [3072 // 512]


def test_a_players_batch_rotates_too(tmp_path, monkeypatch):
    sizes, step = set(), PlayersVecEnv.step_wait
    monkeypatch.setattr(PlayersVecEnv, "step_wait", lambda e: sizes.add(e.num_envs) or step(e))
    recipe = shipped("npg-local", variations=[{}, {"num_cells": 3}], steps=1000)
    train(MAIN_ENV, make_config(MAIN_ENV, SMALL), recipe, 0, tmp_path)
    assert sizes == {2 * 16, 3 * 16}


def test_a_made_up_log_has_its_share_of_single_requests_and_new_contents_throughout():
    content = MadeUpLog(tail=2.0, life=100).draw(0)["content"]
    assert np.mean(np.bincount(content) == 1) == pytest.approx(1 - 2**-2.0, abs=0.01)
    firsts = np.unique(content, return_index=True)[1]
    new_in_each_tenth = np.histogram(firsts, 10, (0, len(content)))[0]
    assert new_in_each_tenth == pytest.approx(len(firsts) / 10, rel=0.1)


def test_a_runs_report_has_its_curve_and_its_rivals(cli, tmp_path):
    short = ("--steps", 100, "--set", "horizon=5", "--out", tmp_path)
    manifest = cli("train", "--algo", "es", *short, "--json").json
    assert list(manifest["rivals"]) == ["lfu", "greedy", "primal-dual"]
    assert [step for step, _ in manifest["curve"]][:2] == [0, 80]
    page = (tmp_path / "report" / "report.html").read_text()
    assert f"{manifest['rivals']['lfu']:.4f}" in page
    assert (tmp_path / "report" / "figures" / "learning.png").is_file()
