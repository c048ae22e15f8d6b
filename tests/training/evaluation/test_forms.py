"""Models of every form in one comparison, against stepping them by hand in their own view."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation, FrameStackObservation
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC

import cache_envs
import training
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from training.evaluation.seeds import Purpose, episode_seeds

SMALL = {"num_cells": 3, "num_users": 9, "num_contents": 20, "cache_size": 6, "horizon": 6}
SEEDS = episode_seeds(Purpose.EVALUATION, 0, 2)
pytestmark = pytest.mark.filterwarnings("ignore:loading .* runs any code")


def cost(info):
    return info["delay_cost"] + info["backhaul_cost"] + info["cache_cost"]


def in_turns(act, env):
    """Each evaluation episode's cost a slot."""
    costs = np.zeros(len(SEEDS))
    for number, seed in enumerate(SEEDS):
        (observation, _), ended = env.reset(seed=seed), False
        while not ended:
            observation, _, _, ended, info = env.step(act(observation))
            costs[number] += cost(info) / SMALL["horizon"]
    return costs


def at_once(models, env):
    costs = np.zeros(len(SEEDS))
    for number, seed in enumerate(SEEDS):
        observations, _ = env.reset(seed=seed)
        while env.agents:
            each = zip(observations.items(), models, strict=True)
            moves = {agent: greedily(model)(seen) for (agent, seen), model in each}
            observations, *_, infos = env.step(moves)
            costs[number] += cost(infos["cell_0"]) / SMALL["horizon"]
    return costs


def greedily(model):
    return lambda observation: model.predict(observation, deterministic=True)[0]


def scored(policy, **more):
    results = training.evaluate({"mine": policy}, episodes=len(SEEDS), **SMALL | more)
    return pytest.approx(results["policies"]["mine"]["episode_costs"], rel=1e-5)


def turns(actions="swap", **more):
    return gym.make(MAIN_ENV, actions=actions, **SMALL | more)


@pytest.mark.parametrize(
    ("algorithm", "network", "actions"),
    [(PPO, zoo.RowPolicy, "swap"), (DQN, "MlpPolicy", "swap"), (SAC, "MlpPolicy", "top-k")],
)
def test_a_model_from_another_size_needs_no_word_about_its_form(
    algorithm, network, actions, tmp_path
):
    small = {} if algorithm is PPO else {"buffer_size": 10}
    model = algorithm(network, gym.make(MAIN_ENV, actions=actions), seed=0, **small)
    model.save(tmp_path / "model.zip")
    by_hand = in_turns(greedily(model), turns(actions))
    assert by_hand == scored(model)
    assert by_hand == scored(tmp_path / "model.zip")
    assert by_hand == scored(model, actions="top-k")


def test_a_model_keeps_the_turns_that_it_was_trained_with_unless_others_are_set():
    model = PPO("MlpPolicy", turns(turns=1), seed=0)
    once, thrice = (in_turns(greedily(model), turns(turns=count)) for count in (1, 3))
    assert once == scored(model) != thrice
    assert thrice == scored(model, turns=3)


def test_a_maskable_model_gets_its_masks():
    model = MaskablePPO("MlpPolicy", env := turns(cache_size=2), seed=0)
    model.policy.action_net.bias.data[:] = -(torch.arange(21) - 16).abs()  # Row 3 is soon missing.

    def masked(observation):
        return model.predict(observation, deterministic=True, action_masks=env.action_masks())[0]

    assert in_turns(masked, env) == scored(model, cache_size=2) != in_turns(greedily(model), env)


def test_players_models_move_at_once():
    envs, cells = (
        make(actions="swap", **SMALL)
        for make in (cache_envs.sb3_players_env, cache_envs.parallel_env)
    )
    models = [PPO("MlpPolicy", envs, seed=seed) for seed in range(3)]
    assert at_once(models, cells) == scored(models)
    shared = at_once(models[:1] * 3, cells)
    assert shared == scored(models[0])
    assert shared == scored(training.wrapped(models[0], lambda env: env, players=True))
    assert shared == scored(training.as_policy(greedily(models[0]), "swap", players=True))


def test_a_wrapped_model_meets_its_wrappers_and_is_never_paid_a_saving():
    rewards = []

    def wrap(env):
        env = gym.wrappers.TransformReward(env, lambda reward: rewards.append(reward) or reward)
        return FlattenObservation(FrameStackObservation(env, 2))

    model = PPO("MlpPolicy", wrap(turns()), seed=0)
    by_hand = in_turns(greedily(model), wrap(turns(reward="cost")))
    expected, rewards[:] = rewards[:35], []
    assert by_hand == scored(training.wrapped(model, wrap))
    assert rewards[:35] == pytest.approx(expected)
    assert by_hand == scored(model)


class Says:
    actions = "swap"

    def predict(self, observation, action_masks):
        return int(np.flatnonzero(action_masks)[-1])


def test_ones_own_code_says_its_form_in_one_line():
    env = turns()
    last_open = in_turns(lambda _: np.flatnonzero(env.action_masks())[-1], env)
    module = torch.nn.Sequential(
        torch.nn.Linear(env.layout.size, env.action_space.n), torch.nn.Dropout()
    )
    module[0].weight.data[:], module[0].bias.data[:] = 0, torch.arange(env.action_space.n)
    assert last_open == scored(Says())
    assert last_open == scored(type("Silent", (Says,), {"actions": None})(), actions="swap")
    assert last_open == scored(training.as_policy(module, actions="swap"))
    assert last_open == scored(training.as_policy(lambda _: np.arange(env.action_space.n), "swap"))
    assert module.training


def test_an_object_that_all_players_share_is_asked_for_each():
    shared = type("Shared", (Says,), {"players": True})()
    values = training.as_policy(lambda _: np.arange(21), "swap", players=True)
    assert scored(values).expected == scored(shared) != scored(Says()).expected


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: torch.nn.Linear(2, 2), "say its form"),
        (lambda: training.as_policy(abs, "swaps"), "did you mean 'swap'"),
        (lambda: training.as_policy(3), "a function of the observation"),
        (lambda: training.as_policy(lambda _: 99, "swap"), "whole number from 0"),
        (lambda: training.as_policy(lambda _: np.full(21, np.nan), "swap"), "NaN"),
        (lambda: training.as_policy(lambda _: 0, "top-k"), "must have shape"),
    ],
)
def test_a_mistaken_policy_gets_its_cure(make, message):
    with pytest.raises(InputError, match=message):
        scored(make())


def test_the_setting_leaves_scripted_policies_as_they_are():
    assert training.evaluate(["nash"], episodes=2, **SMALL)["policies"]["nash"][
        "episode_costs"
    ] == scored("nash", actions="swap")


def test_every_command_takes_a_saved_model(cli, tmp_path):
    PPO("MlpPolicy", turns(), seed=0).save(model := tmp_path / "model.zip")
    short = ("--set", "horizon=4", "--policies", f"mine={model}")
    found = cli("compare", *short, "--episodes", 2, "--exploitability", "--json").json
    assert found["policies"]["mine"]["exploitability"] > 0
    assert cli("render", *short[:2], "--policy", model, "--out", tmp_path / "cells.gif").status == 0
    scores = cli("benchmark", *short[2:], "--tasks", "tiny", "--quick", "--json").json
    assert np.isfinite(scores["overall"]["mine"]["iqm"])


def test_the_table_has_a_line_for_each_policy_whatever_its_label():
    results = training.evaluate({"a\n\x1b[2Jb": "none", "lfu": "lfu"}, episodes=2, **SMALL)
    heading, first, second = training.table(results).splitlines()
    assert first.split()[:2] == ["lfu", f"{results['policies']['lfu']['cost']:.4f}"]
    assert second.isprintable()
    assert second.index("+") == heading.index("Difference")
