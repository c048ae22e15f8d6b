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

EVERY_SCENARIO = {
    "cell_layout": "road",
    "speed_mps": 3.0,
    "wire_neighbours": 2,
    "macro_cache_size": 4,
    "macro_control": "action",
    "lifetime_slots": 3,
    "observe_users": True,
    "observe_misses": False,
}
LIKE_OTHERS = ("SmallCellDaily-v0", "SmallCellUrban-v0", "SmallCellWhole-v0", "SocialCaching-v0")
LIKE_OTHERS += ("SmallCellRoad-v0",)
TOWN = {"num_cells": 6, "num_users": 12, "num_contents": 20, "cache_size": 2, "path_loss": "umi"}


@pytest.fixture(
    params=[
        *(e for e in cache_envs.env_ids() if e not in LIKE_OTHERS),
        "every-option",
        "every-scenario",
        "trace",
        "toy",
    ]
)
def case(request, tmp_path, monkeypatch):
    """Each kind of id with short episodes, the main one's other paths, and a model from outside."""
    short = {"horizon": 5}
    if request.param == "every-option":
        yield Case(registry.MAIN_ENV, short | EVERY_OPTION)
    elif request.param == "every-scenario":
        yield Case(registry.MAIN_ENV, short | EVERY_SCENARIO)
    elif request.param == "trace":
        path = tmp_path / "log.txt"
        np.savetxt(path, np.random.default_rng(0).zipf(1.3, 600), "%d")
        yield Case(registry.MAIN_ENV, short | {"trace": path, "num_cells": 2, "num_contents": 12})
    elif request.param == "SmallCellCity-v0":
        yield Case(request.param, short | TOWN)
    elif request.param == "RequestCaching-v0":
        few = {"horizon": 2, "num_users": 2, "requests_per_user": 2, "cache_size": 1}
        yield Case(request.param, few | {"observe_users": True})
    elif request.param == "toy":
        monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
        cache_envs.register("Toy-v0", "tests.cache_envs.toy:ToyModel")
        yield Case("Toy-v0", short)
        del gym.registry["Toy-v0"]
    else:
        fields = registry.model_type(request.param).config_type.model_fields
        yield Case(request.param, short if "horizon" in fields else {"cache_size": 2})
