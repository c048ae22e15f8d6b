"""A model is scored as it was trained, or refused. A plain loop in its own world gives the cost."""

import copy
import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import NormalizeObservation, StickyAction, TransformObservation
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

import cache_envs
import training
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from training.evaluation.seeds import Purpose, episode_seeds
from training.policies.own_policy import OwnPolicy

pytestmark = pytest.mark.filterwarnings("ignore:loading .* runs any code")
SMALL = {"num_cells": 2, "num_users": 6, "num_contents": 12, "cache_size": 2, "horizon": 6}
SEEDS = episode_seeds(Purpose.EVALUATION, 0, 2)
SOON_CLOSED = -100 * (torch.arange(21) - 16).abs()
"""Values of swaps that favour row 3, which a small cache lacks once it is full."""


def make(**more):
    return gym.make(MAIN_ENV, **SMALL | more)


def trained(env, algorithm=PPO, policy="MlpPolicy", seed=0):
    """Its weights are then shaken, so that its actions depend strongly on what it sees."""
    off_policy = algorithm in (SAC, DQN)
    quick = {"buffer_size": 20} if off_policy else {"n_steps": 8, "n_epochs": 1}
    small = {"net_arch": [8]} | ({"lstm_hidden_size": 8} if algorithm is RecurrentPPO else {})
    model = algorithm(policy, env, batch_size=8, seed=seed, policy_kwargs=small, **quick)
    for weight in model.learn(8).policy.parameters():
        weight.data += 0.5 * torch.randn_like(weight)
    return model


def cost(info):
    return (info["delay_cost"] + info["backhaul_cost"] + info["cache_cost"]) / SMALL["horizon"]


def loop(env, model, act=None):
    """Each episode's cost a slot. `act` may stand in for the model's deterministic `predict`."""
    costs = np.zeros(len(SEEDS))
    for number, seed in enumerate(SEEDS):
        seen, state, over = env.reset(seed=seed)[0], None, False
        while not over:
            action, state = (act(seen), None) if act else model.predict(seen, state, None, True)
            seen, _, _, over, info = env.step(action)
            costs[number] += cost(info)
    return costs


def batch_loop(envs, models):
    """The same for a `VecEnv`, whose rows are divided among the models. Copy 0 counts."""
    costs = np.zeros(len(SEEDS))
    for number, seed in enumerate(SEEDS):
        envs.seed(seed)
        seen, over = envs.reset(), [False]
        while not over[0]:
            each = zip(models, np.split(seen, len(models)), strict=True)
            actions = [model.predict(own, deterministic=True)[0] for model, own in each]
            seen, _, over, infos = envs.step(np.concatenate(actions))
            costs[number] += cost(infos[0])
    return costs


def scored(policy, **more):
    results = training.evaluate({"mine": policy}, episodes=len(SEEDS), **SMALL | more)
    return pytest.approx(results["policies"]["mine"]["episode_costs"], rel=1e-4)


@pytest.fixture
def save(tmp_path):
    return lambda model: model.save(tmp_path / "model.zip") or str(tmp_path / "model.zip")


class Mirrored(gym.ObservationWrapper):
    def observation(self, observation):
        return np.minimum(observation[::-1], self.observation_space.high).clip(0)


class Negated(gym.ActionWrapper):
    def action(self, action):
        return -action


class VecRooted(VecEnvWrapper):
    def reset(self):
        return np.sqrt(self.venv.reset().clip(0))

    def step_wait(self):
        seen, *rest = self.venv.step_wait()
        return np.sqrt(seen.clip(0)), *rest


def negated_in_a_worker():
    return Negated(make())


WRAPPERS = {
    "NormalizeObservation": NormalizeObservation,
    "Mirrored": Mirrored,
    "Negated": Negated,
    "StickyAction": lambda env: StickyAction(env, 0.5),
    "TransformObservation": lambda env: TransformObservation(env, np.square, None),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_wrappers_that_keep_the_shapes_are_replayed_from_memory_and_refused_from_a_file(
    name, save, tmp_path
):
    model = trained(env := WRAPPERS[name](Monitor(make(), str(tmp_path / "log"))))
    found, logged = scored(model), (tmp_path / "log.monitor.csv").read_text()
    assert (scored(model.policy).expected, logged.count("\n")) == (found.expected, 3)
    env.update_running_mean = False
    assert loop(env, model) == found != loop(make(), model)
    for policy in (path := save(model), PPO.load(path), PPO.load(path).policy):
        with pytest.raises(InputError, match=f"behind {name}.*training.wrapped"):
            scored(policy)
    if name != "NormalizeObservation":
        assert loop(env, model) == scored(training.wrapped(path, WRAPPERS[name]))
        assert loop(env, model) == scored(PPO.load(path, env))
        with pytest.raises(InputError, match=f"behind {name}"):
            scored(PPO.load(path, make()))


def test_scoring_leaves_the_models_own_wrappers_as_they_were():
    model = trained(env := NormalizeObservation(make()))
    before = copy.deepcopy(env.obs_rms)
    scored(model)
    assert (env.update_running_mean, env.obs_rms.count) == (True, before.count)


def test_wrappers_of_the_reward_alone_need_no_word(save):
    env = gym.wrappers.TransformReward(make(), abs)
    model = trained(VecNormalize(DummyVecEnv([lambda: env]), norm_obs=False))
    path = save(model)
    assert loop(make(), model) == scored(path)
    assert loop(make(), model) == scored(PPO.load(path, make()))


def test_a_vec_normalize_of_rewards_does_not_hide_one_of_observations():
    model = trained(
        envs := VecNormalize(inner := VecNormalize(DummyVecEnv([make])), norm_obs=False)
    )
    found, inner.training = scored(model), False
    assert batch_loop(envs, [model]) == found


def test_wrap_may_reset_the_environment_that_it_is_given():
    def wrap(env):
        env.reset(seed=0)
        return Mirrored(env)

    model = trained(env := wrap(make(actions="swap")))
    assert loop(env, model) == scored(training.wrapped(model, wrap))


def test_wrappers_that_do_not_fit_or_cannot_be_copied_or_are_left_out_of_wrap_are_refused():
    model = trained(env := NormalizeObservation(make()))
    with pytest.raises(InputError, match="the settings that it was made for"):
        scored(model, num_contents=13)
    env.lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be copied.*training\.wrapped"):
        scored(model)
    with pytest.raises(InputError, match="wrap gives"):
        scored(training.wrapped(model, lambda env: env))


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_loading_with_an_environment_does_not_hide_vec_normalize(algorithm, save):
    model = trained(envs := VecNormalize(DummyVecEnv([make])), algorithm)
    envs.training, path = False, save(model)
    for env in (make(), VecNormalize(DummyVecEnv([make]))):
        with pytest.raises(InputError, match="behind VecNormalize"):
            scored(algorithm.load(path, env))
    assert batch_loop(envs, [model]) == scored(algorithm.load(path, envs))
    assert batch_loop(envs, [model]) == scored(model.policy)


@pytest.mark.parametrize(
    "batch",
    [
        lambda: DummyVecEnv([lambda: Negated(make())] * 2),
        lambda: cache_envs.sb3_env(MAIN_ENV, 2, **SMALL),
        lambda: cache_envs.sb3_players_env(MAIN_ENV, 2, **SMALL),
        lambda: cache_envs.sb3_players_env(MAIN_ENV, 2, actions="swap", turns=2, **SMALL),
    ],
    ids=["dummy", "native", "players", "swapping players"],
)
def test_a_batchs_wrappers_are_replayed_in_their_order(batch):
    model = trained(envs := VecFrameStack(inner := VecNormalize(VecRooted(batch())), 2))
    found, inner.training = scored(model), False
    assert batch_loop(envs, [model]) == found


def test_wrappers_in_a_worker_process_are_refused_also_once_it_has_ended(save):
    model = trained(envs := SubprocVecEnv([negated_in_a_worker], "fork"))
    envs.close()
    for policy in (model, save(model)):
        with pytest.raises(InputError, match="behind Negated"):
            scored(policy)
    assert loop(Negated(make()), model) == scored(training.wrapped(model, Negated))


class Resting:
    def predict(self, observation, **_):
        return np.zeros(SMALL["num_cells"] * SMALL["num_contents"]), None


@pytest.mark.parametrize("actions", ["fractions", "top-k"])
def test_each_player_keeps_its_own_wrappers(actions):
    settings = SMALL | {"actions": actions}
    envs = [cache_envs.one_player_env(MAIN_ENV, Resting(), cell, **settings) for cell in (0, 1)]
    models = [trained(Negated(envs[0])), trained(envs[1], seed=1)]

    class NegatedByHand:
        def predict(self, seen, deterministic):
            return -models[0].predict(seen, deterministic=deterministic)[0], None

    cells = cache_envs.sb3_players_env(**settings)
    mixed = batch_loop(cells, [NegatedByHand(), models[1]])
    assert mixed == scored(models) != batch_loop(cells, models)
    assert mixed == scored([training.wrapped(models[0], Negated), models[1]])
    assert batch_loop(cells, [NegatedByHand()]) == scored(models[0])


def test_a_wrapper_round_the_shortlist_keeps_the_turns(save):
    def wrap(env):
        return gym.wrappers.FlattenObservation(gym.wrappers.FrameStackObservation(env, 2))

    model = trained(env := wrap(make(actions="swap", turns=4)))
    right = loop(env, model)
    assert right == scored(model) != loop(wrap(make(actions="swap")), model)
    assert right == scored(training.wrapped(save(model), wrap))
    flat = trained(env := gym.wrappers.FlattenObservation(make(actions="swap", turns=4)))
    assert loop(env, flat) == scored(save(flat))


class OwnMaskable(MaskableActorCriticPolicy):
    pass


class Forwarding(MaskableActorCriticPolicy):
    def predict(self, *arguments, **named):
        return super().predict(*arguments, **named)


@pytest.mark.parametrize("policy", [OwnMaskable, Forwarding])
def test_a_subclass_of_the_maskable_policy_gets_its_masks(policy, save):
    model = trained(env := make(actions="swap"), MaskablePPO, policy)
    model.policy.action_net.bias.data[:] = SOON_CLOSED
    right = loop(env, None, lambda s: model.predict(s, None, None, True, env.action_masks())[0])
    assert right == scored(model) != loop(env, model)
    assert right == scored(save(model))
    assert right == scored(training.as_policy(model.policy, "swap"))


def test_a_wrappers_own_masks_are_the_ones_given():
    inner = make(actions="swap")
    env = ActionMasker(inner, lambda _: inner.action_masks() & (np.arange(21) % 4 == 0))
    model = trained(env, MaskablePPO)
    right = loop(env, None, lambda s: model.predict(s, None, None, True, env.action_masks())[0])
    assert right == scored(model)


def test_maskable_players_get_their_masks_behind_wrappers():
    cells = cache_envs.sb3_players_env(MAIN_ENV, 2, actions="swap", turns=2, **SMALL)
    model = trained(envs := VecRooted(cells), MaskablePPO)
    model.policy.action_net.bias.data[:] = SOON_CLOSED

    class Masked:
        def predict(self, seen, deterministic):
            masks = np.array(cells.env_method("action_masks"))
            return model.predict(seen, None, None, deterministic, masks)

    assert batch_loop(envs, [Masked()]) == scored(model) != batch_loop(envs, [model])
    bare = training.wrapped(model, lambda env: env, players=True)
    assert batch_loop(cells, [Masked()]) == scored(bare)


class Delayed(PPO):
    """It takes the action that it chose a step ago, and for one observation only."""

    def predict(self, observation, deterministic=False):
        assert observation.ndim == 1
        if observation[-1] == 0:  # The clock.
            self.last = -np.ones(self.action_space.shape)
        action, self.last = self.last, super().predict(observation, deterministic=deterministic)[0]
        return action, None


def test_a_subclass_is_scored_by_its_own_predict_which_a_file_lacks(save):
    model = trained(make(), Delayed)
    right = loop(make(), None, lambda seen: model.predict(seen, True)[0])
    assert right == scored(model) != loop(make(), model.policy)
    path = save(model)
    assert right == scored(Delayed.load(path))
    assert loop(make(), model.policy) == scored(model.policy)
    with pytest.raises(InputError, match=r"pass Delayed\.load"):
        scored(path)


class Hesitant(RecurrentPPO):
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        action, state = super().predict(observation, state, episode_start, deterministic)
        return action / 2, state


def test_a_recurrent_model_keeps_its_memory_in_a_subclass_and_behind_wrappers():
    model = trained(env := Negated(make()), RecurrentPPO, "MlpLstmPolicy")
    assert loop(env, model) == scored(model)
    model.__class__ = Hesitant
    assert loop(env, model) == scored(model)
    plain = trained(make(), RecurrentPPO, "MlpLstmPolicy")
    plain.__class__ = Hesitant
    assert loop(make(), plain) == scored(plain)


@pytest.mark.parametrize(
    ("algorithm", "actions", "part"),
    [
        (PPO, "swap", "policy"),
        (PPO, "fractions", "predict"),
        (SAC, "top-k", "actor"),
        (DQN, "swap", "policy"),
    ],
)
def test_a_part_of_a_model_acts_as_the_model_does(algorithm, actions, part):
    env = make(actions=actions, **({} if actions == "fractions" else {"turns": 2}))
    model = trained(env, algorithm)
    assert loop(env, model) == scored(training.as_policy(getattr(model, part), actions))
    assert loop(env, model) == scored(getattr(model, part))


def test_a_q_network_plays_as_trained_and_through_as_policy_takes_the_best_open_swap():
    model = trained(env := Mirrored(make(actions="swap", turns=2)), DQN)
    model.q_net.q_net[-1].bias.data[:] = SOON_CLOSED

    def best_open(seen):
        values = model.q_net(torch.tensor(seen[None]))[0].detach().numpy()
        return np.where(env.unwrapped.action_masks(), values, -np.inf).argmax()

    assert loop(env, model) == scored(model.q_net)
    right = loop(env, None, best_open)
    assert right == scored(training.as_policy(model.q_net, "swap")) != loop(env, model)


def test_a_model_tells_what_it_was_trained_on_however_it_is_given(save):
    model = trained(NormalizeObservation(make(zipf=0.7)))
    path, cell = save(model), trained(cache_envs.sb3_players_env(**SMALL, zipf=0.7))
    for source in (
        *(model, path, model.policy, training.as_policy(model.policy), [cell, cell]),
        *(training.wrapped(path, abs), PPO.load(path, NormalizeObservation(make(zipf=1.3)))),
    ):
        assert OwnPolicy("mine", source).trained_under == (MAIN_ENV, SMALL | {"zipf": 0.7})
    assert OwnPolicy("mine", Resting()).trained_under is None
    further = PPO.load(path, NormalizeObservation(make(zipf=1.3))).learn(8)
    assert OwnPolicy("mine", save(further)).trained_under[1]["zipf"] == 1.3


def test_a_trace_in_memory_is_described_and_not_saved(save):
    requests = np.random.default_rng(0).zipf(1.5, 3000)
    model = PPO("MlpPolicy", make(trace={"content": requests}))
    (described,) = OwnPolicy("mine", save(model)).trained_under[1]["trace"]
    assert described.startswith("<3000 requests")


def forgetful(env):
    """As the spaces were before they carried a record."""
    del env.unwrapped.observation_space.origin, env.unwrapped.action_space.origin
    return env


def test_a_file_without_a_record_is_judged_by_what_it_shows(save):
    model = trained(forgetful(make(cache_size=6)))
    assert OwnPolicy("mine", PPO.load(save(model), make())).trained_under is None
    with pytest.warns(UserWarning, match="the scale of capacities differs"):
        scored(save(model))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*other settings")
        model = trained(forgetful(make()))
        assert loop(make(), model) == scored(save(model))
    with pytest.raises(InputError, match="behind a wrapper"):
        scored(save(trained(NormalizeObservation(forgetful(make())))))
    model = trained(VecNormalize(DummyVecEnv([lambda: forgetful(make())])))
    with pytest.raises(InputError, match="behind VecNormalize"):
        scored(PPO.load(save(model), make()))


@pytest.mark.parametrize("name", ["npg", "es", "ppo", "dqn-swap", "self-play"])
def test_an_agent_that_waits_for_misses_is_refused_where_they_are_hidden(name):
    with pytest.raises(InputError, match="caches nothing under observe_misses=false; train one"):
        training.evaluate([name], episodes=1, horizon=5, observe_misses=False)


def test_an_agent_that_caches_without_misses_is_scored_there():
    found = training.evaluate(["generalist", "none"], episodes=2, horizon=30, observe_misses=False)
    assert found["policies"]["generalist"]["cost"] < 0.8 * found["policies"]["none"]["cost"]


def test_a_users_model_is_refused_only_if_it_was_trained_with_misses_and_waits_for_them():
    blind = {"observe_misses": False}
    keeping, filling = (trained(make(actions="swap")) for _ in range(2))
    trained_blind = trained(make(actions="swap", **blind))
    for model, favourite in ((keeping, 0), (filling, 1), (trained_blind, 0)):
        model.policy.action_net.bias.data[favourite] = 100
    with pytest.raises(InputError, match="caches nothing"):
        scored(keeping, **blind)
    for model in (filling, trained_blind):
        assert loop(make(actions="swap", **blind), model) == scored(model, **blind)
