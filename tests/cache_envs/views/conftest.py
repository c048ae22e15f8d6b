import gymnasium as gym
import numpy as np
import pytest

import cache_envs
from cache_envs import registry
from tests.cache_envs.driving import Case

EVERY_OPTION = {
    "coded": False,
    "size_spread": 0.5,
    "speed_mps": 1.0,
    "spectrum": "rsrp",
    "observe_popularity": "noisy",
    "period": 2,
}


@pytest.fixture(params=[*cache_envs.env_ids(), "every-option", "trace", "toy"])
def case(request, tmp_path, monkeypatch):
    """Every id with short episodes, the main one's other paths, and a model from outside."""
    short = {"horizon": 5}
    if request.param == "every-option":
        yield Case(registry.MAIN_ENV, short | EVERY_OPTION)
    elif request.param == "trace":
        path = tmp_path / "log.txt"
        np.savetxt(path, np.random.default_rng(0).zipf(1.3, 600), "%d")
        yield Case(registry.MAIN_ENV, short | {"trace": path, "num_cells": 2, "num_contents": 12})
    elif request.param == "toy":
        monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
        cache_envs.register("Toy-v0", "tests.cache_envs.toy:ToyModel")
        yield Case("Toy-v0", short)
        del gym.registry["Toy-v0"]
    else:
        fields = registry.model_type(request.param).config_type.model_fields
        yield Case(request.param, short if "horizon" in fields else {"cache_size": 2})
