"""From an action to a placement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.cache_envs.models.small_cell.running import hold, seen, started

CELLS, CONTENTS = 2, 6
SMALL = {"num_cells": CELLS, "num_users": 4, "num_contents": CONTENTS}
seeds, spreads, rooms = st.integers(0, 999), st.sampled_from([0, 0.5, 2]), st.floats(0.001, 8)
any_number = st.floats(-1, 1, width=32) | st.floats(allow_nan=False, width=32)


@pytest.mark.parametrize("coded", [True, False])
@given(
    seed=seeds,
    spread=spreads,
    room=st.tuples(rooms, rooms),
    limit=st.floats(0.01, 10),
    actions=arrays(np.float32, (3, CELLS * CONTENTS), elements=any_number),
)
def test_every_action_gives_a_feasible_placement_and_a_finite_reward(
    coded, seed, spread, room, limit, actions
):
    settings = {"size_spread": spread, "cache_size": room, "backhaul_rate_bps": limit * 1e6}
    env = started(seed, coded=coded, **SMALL, **settings)
    for action in actions:
        before = seen(env)
        observation, reward, *_ = env.step(action)
        placement, sizes = seen(env)["placement"], before["sizes"]
        growth = (placement - before["placement"] - before["crossed"]).clip(0)
        assert -np.inf < reward <= 0
        assert observation in env.observation_space
        assert (placement @ sizes <= np.array(room) * (1 + 1e-5)).all()
        assert (growth @ sizes <= limit + 1e-5).all()
        assert coded or np.isin(placement, [0, 1]).all()


@pytest.mark.parametrize("coded", [True, False])
@given(
    seed=seeds,
    spread=spreads,
    spare=st.sampled_from([0, 1.5]),
    target=arrays(float, (CELLS, CONTENTS), elements=st.floats(0, 1)),
)
def test_every_feasible_placement_is_some_action(coded, seed, spread, spare, target):
    target = target if coded else target.round()
    settings = SMALL | {"coded": coded, "size_spread": spread}
    needed = target @ seen(started(seed, **settings))["sizes"]
    env = started(seed, cache_size=np.maximum(needed + spare, 0.001), **settings)
    hold(env, 1.0)
    hold(env, target)
    assert seen(env)["placement"] == pytest.approx(target, abs=1e-6)


def test_whole_contents_are_taken_highest_first():
    env = started(num_cells=1, num_contents=5, cache_size=2, coded=False)
    env.step([0.2, 0.9, -0.5, 0.4, 0.3])
    assert seen(env)["placement"].tolist() == [[0, 1, 0, 1, 0]]


def test_a_cache_grows_by_at_most_its_backhaul_each_slot():
    quiet = {"requests_per_user": 1e-6, "backhaul_rate_bps": 2e6}
    env = started(num_cells=1, num_contents=5, cache_size=5, **quiet)
    fetched = [hold(env, 1.0)["fetched_bits"] for _ in range(4)]
    assert fetched == pytest.approx([40e6, 40e6, 20e6, 0], abs=50)
