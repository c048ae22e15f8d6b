"""A mistake gets an error that names it, and leaves the environment as it was."""

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete

import cache_envs
from cache_envs import InputError
from tests.cache_envs.driving import MODELS, action, actions, assert_same, finish


def bad_actions(space):
    """Pairs of an action and words from its error."""
    good = np.zeros(space.shape)
    common = [(good[None], "shape"), (None, "numbers"), ("all", "numbers"), ([[0], []], "lengths")]
    if isinstance(space, Discrete):
        return common + [(value, "whole number") for value in (-1, space.n, 0.5, np.nan)]
    with_nan = np.append(good[1:], np.nan)
    return [*common, (good[1:], "shape"), (with_nan, "NaN"), (with_nan.astype(np.float32), "NaN")]


def test_an_unknown_setting_is_named_with_the_nearest_one(case):
    name = next(iter(type(case.single().unwrapped.config).model_fields))
    with pytest.raises(InputError, match=f"unknown setting '{name}x'; did you mean '{name}'"):
        case.single(**{f"{name}x": 1})


def test_a_batch_size_is_no_setting_of_a_single_environment(case):
    with pytest.raises(InputError, match="unknown setting 'num_envs'"):
        case.single(num_envs=2)


def test_no_numeric_setting_takes_nan(case):
    numeric = [
        name for name, value in case.single().unwrapped.config if type(value) in (int, float)
    ]
    assert numeric
    for name in numeric:
        with pytest.raises(InputError, match=f"'{name}' cannot be nan"):
            case.single(**{name: np.nan})


@pytest.mark.parametrize("env_id", MODELS)
def test_no_count_can_be_negative(env_id):
    for name, value in cache_envs.sb3_env(env_id).config:
        if type(value) is int:
            with pytest.raises(InputError, match=f"'{name}' cannot be -1"):
                cache_envs.sb3_env(env_id, **{name: -1})


def test_bad_actions_and_seeds_leave_the_episode_as_it_was(case):
    env, twin = case.single(), case.single()
    assert_same(env.reset(seed=0), twin.reset(seed=0))
    for bad, words in bad_actions(env.action_space):
        with pytest.raises(InputError, match=words):
            env.step(bad)
    for seed in (-1, 2**64, 1.5, "7"):
        with pytest.raises(InputError, match="seed cannot be"):
            env.reset(seed=seed)
    assert_same((finish(env), env.reset()), (finish(twin), twin.reset()))


def test_bad_input_to_a_batch_leaves_every_copy_as_it_was(case):
    envs, twins = case.vector(2), case.vector(2)
    assert_same(envs.reset(seed=0), twins.reset(seed=0))
    good = actions(envs, 0)
    last_is_nan = good.astype(np.float32)
    last_is_nan[-1] = np.nan
    for bad in (good[0], last_is_nan):
        with pytest.raises(InputError, match="the action"):
            envs.step(bad)
    for seed in ([1, -1], [1], -1, np.array(1.5)):
        with pytest.raises(InputError, match="seed"):
            envs.reset(seed=seed)
    for mask in ([True], [1, 0]):
        with pytest.raises(InputError, match="reset_mask"):
            envs.reset(seed=9, options={"reset_mask": mask})
    assert_same((envs.step(good), envs.reset()), (twins.step(good), twins.reset()))


def test_a_refused_seed_does_not_spoil_the_next_reset_of_the_sb3_view(case):
    envs, twins = case.sb3(2), case.sb3(2)
    assert envs.seed(4) == twins.seed(4)
    for seed in (-1, 2**64 - 1, "7"):
        with pytest.raises(InputError, match="seed cannot be"):
            envs.seed(seed)
    assert_same(envs.reset(), twins.reset())


def test_a_step_before_reset_asks_for_one(case):
    for env in (case.single(), case.vector(2), case.sb3(2)):
        batch = (2,) if hasattr(env, "step_async") else ()
        with pytest.raises(ResetNeeded, match=r"no episode has started; call reset\(\)"):
            env.step(np.zeros(batch + env.action_space.shape))


def test_a_step_after_the_end_asks_for_a_reset(case):
    env, twin = case.single(), case.single()
    env.reset(seed=0)
    twin.reset(seed=0)
    finish(env)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(action(env, 0))
    assert_same(env.reset(), twin.reset())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"env_id": "SmallCellCache-v0"}, "did you mean 'SmallCellCaching-v0'"),
        ({"num_envs": 0}, "num_envs cannot be 0"),
        ({"render_mode": "ansi"}, "choose from human, rgb_array"),
    ],
)
def test_a_bad_argument_of_a_view_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        cache_envs.sb3_env(**arguments)
