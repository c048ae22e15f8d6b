"""How the two generalists learn."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

import baselines
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.rollout import roll_out
from training.learning.made_up_log import MadeUpLog
from training.learning.marginal import drawn as by_slot
from training.learning.monte_carlo import drawn as by_request
from training.learning.monte_carlo.episode import Episode
from training.learning.recipe import find_recipe, read_recipe
from training.learning.run import train
from zoo.networks.hit_density.inputs import CONTEXT, ROW_INPUTS

REQUESTS = "RequestCaching-v0"
SMALL = {"num_cells": 2, "num_users": 8, "num_contents": 12, "cache_size": 2, "horizon": 40}


def on_own_settings(env_id, steps):
    """The shipped recipe, without its drawn settings, which would compile every mechanism."""
    recipe = read_recipe(find_recipe(env_id, "generalist"))
    own = {k: v for k, v in recipe.algo_settings.items() if k != "drawn"}
    return recipe.replace(steps=steps, algo_settings=own, rivals=[], validation_episodes=4)


@pytest.mark.parametrize(
    ("env_id", "settings", "steps", "rival"),
    [
        (MAIN_ENV, SMALL, 4000, "lfu"),
        (MAIN_ENV, SMALL | {"coded": False}, 16_000, "lfu"),
        (REQUESTS, {"horizon": 20, "cache_size": 8}, 25_000, "lru"),
    ],
)
def test_from_random_weights_it_passes_a_classic_rule_across_a_resume(
    env_id, settings, steps, rival, tmp_path
):
    config = make_config(env_id, settings)
    train(env_id, config, on_own_settings(env_id, steps // 10), 0, tmp_path)
    manifest = train(env_id, config, on_own_settings(env_id, steps), 0, tmp_path, resume=True)
    assert manifest.scores["last"]["cost"] < manifest.scores["untrained"]["cost"]
    envs = gym.make_vec(env_id, 8, **settings)
    policies = zoo.load(tmp_path, envs), baselines.make(rival, envs)
    own, other = (roll_out(envs, policy, range(8)).costs.mean() for policy in policies)
    assert own < other


@pytest.mark.parametrize(("env_id", "draw"), [(MAIN_ENV, by_slot), (REQUESTS, by_request)])
def test_drawn_settings_are_valid_and_all_differ(env_id, draw):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        configs = [make_config(env_id, draw.draw_settings(seed, 0.1)) for seed in range(60)]
    assert len({config.area_m for config in configs}) == len(configs)


def played(env):
    """The samples of the rest of an episode, in which the first candidate is dropped."""
    episode = Episode(env.unwrapped.episodes.model, 2000, True)
    rows, context = np.zeros((episode.choices, ROW_INPUTS), "f4"), np.zeros(CONTEXT, "f4")
    action = -1
    while episode.play_on(action, rows, context):
        action = 1
    return episode.samples()


def test_a_contents_reward_is_its_next_request_within_each_horizon():
    """In a loop of 12 contents, a new one comes again after 12 requests, or three capacities."""
    log = {"trace": {"content": np.arange(1200) % 12}, "num_cells": 1, "requests_per_slot": 12}
    env = gym.make(REQUESTS, cache_size=4, horizon=100, split="all", **log)
    env.reset(seed=0)
    samples = played(env)
    assert samples.hits[0, 0].tolist() == [0, 0, 0, 1, 1, 1]
    assert samples.times[0, 0].tolist() == [0.25, 0.5, 2, 3, 3, 3]
    assert not samples.hits[-1, 0].any()
    assert not samples.times[:, 5:].any()


def test_a_copy_earns_nothing_while_another_in_reach_serves_everyone():
    env = gym.make(REQUESTS, num_cells=2, area_m=10, cache_size=4, horizon=10)
    env.reset(seed=0)
    env.step(1)
    samples = played(env)
    doubled = samples.rows[..., 25] > 0
    assert samples.hits[~doubled].any()
    assert not samples.hits[doubled].any()


@pytest.mark.parametrize(("env_id", "other"), [(MAIN_ENV, REQUESTS), ("D2DCaching-v0", MAIN_ENV)])
def test_another_environment_is_refused(env_id, other, tmp_path):
    with pytest.raises(InputError, match=r"cannot take|reads the"):
        train(env_id, make_config(env_id), on_own_settings(other, 10), 0, tmp_path)


def gaps(content):
    order = content.argsort(kind="stable")
    return np.diff(order)[np.diff(content[order]) == 0]


def test_the_kinds_of_made_up_traffic_repeat_as_they_say():
    once = {"requests": 4000, "most": 1}
    assert np.median(gaps(MadeUpLog(**once, loops=1, run=50).draw(0)["content"])) in range(95, 106)
    counts = np.bincount(MadeUpLog(**once, scans=1.5, run=100, passes=3).draw(0)["content"])
    assert np.bincount(counts)[1:].tolist() == [4000, 0, 2000]
    echoed = MadeUpLog(**once, echoes=0.5, echo_rounds=2).draw(0)["content"]
    assert len(echoed) == pytest.approx(4000 * 1.75, rel=0.03)
    assert np.median(gaps(echoed)) < 10
    steady = MadeUpLog(**once, steady=10, catalogue=2, zipf=1).draw(0)["content"]
    assert np.sort(np.bincount(steady))[-1] == pytest.approx(40_000 * 2 / 3, rel=0.02)
    visits = MadeUpLog(**once, steady=10, catalogue=2, session=50, users=10**6).draw(0)
    assert len({*zip(visits["user"], visits["content"], strict=True)}) == len(visits["user"])
