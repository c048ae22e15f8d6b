import gymnasium as gym
import numpy as np
import pytest

from cache_envs.models.small_cell.picture import drawing as picture
from cache_envs.registry import MAIN_ENV


@pytest.mark.parametrize("case", ["still", "moving", "trace"])
def test_the_drawn_traffic_adds_up_to_what_the_step_reports(case, monkeypatch, tmp_path):
    np.savetxt(log := tmp_path / "log.txt", np.random.default_rng(0).zipf(1.3, 900), "%d")
    settings = {
        "still": {"size_spread": 0.5},
        "moving": {"speed_mps": 3.0},
        "trace": {"trace": log, "num_cells": 2, "num_contents": 12, "requests_per_slot": 40},
    }[case]
    drawn = []
    monkeypatch.setattr(picture, "draw_slot", lambda *arguments: drawn.append(arguments[4]))
    env = gym.make(MAIN_ENV, render_mode="rgb_array", **settings)
    model, bits = env.episodes.model, env.config.content_bits
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(5):
        *_, info = env.step(env.action_space.sample())
        model.draw(None, 0)
        traffic = drawn.pop()
        hit_bits = info["byte_hit_ratio"] * info["requested_bits"]
        assert traffic.cached.sum() * bits == pytest.approx(hit_bits, rel=1e-5, abs=100)
        assert traffic.backhaul.sum() * bits == pytest.approx(info["backhaul_bits"])
        by_cell = np.bincount(traffic.homes, traffic.missed, env.config.num_cells)
        np.testing.assert_allclose(by_cell, model.world.service.carried[0, :, -1], atol=1e-4)
    env.reset()
    model.draw(None, 0)
    assert not any(part.any() for part in (drawn[0].cached, drawn[0].missed, drawn[0].backhaul))
