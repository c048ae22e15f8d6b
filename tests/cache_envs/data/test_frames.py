import json
import pickle
from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.io import savemat

from cache_envs.data import read_trace
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV

SECONDS = [30, 10, 20, 40]
COLUMNS = {"Time": SECONDS, "video": ["007", "7", "007", None]}
DATED = COLUMNS | {"Time": [datetime.fromtimestamp(second, UTC) for second in SECONDS]}


@pytest.mark.parametrize("columns", [COLUMNS, DATED])
@pytest.mark.parametrize("make", [dict, pl.DataFrame, pd.DataFrame])
def test_frames_and_dicts_read_like_a_file(make, columns):
    trace = read_trace(make(columns))
    assert (trace.time.tolist(), trace.content.tolist()) == ([10, 20, 30], [0, 1, 1])
    assert trace.skipped["no content id"].line == 4


@pytest.mark.parametrize("make", [list, np.array, pl.Series, pd.Series])
def test_an_array_is_a_list_of_ids(make):
    assert read_trace(make([9, 4, 9])).content.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"time": [1], "content": [1, 2]}, "differ in length"),
        (np.zeros((3, 3)), "set content_column"),
        (np.array([]), "no rows"),
        (pl.DataFrame({"content": [[1], [2]]}), "give numbers or text"),
        (3.5, "a trace is a file"),
    ],
)
def test_unusable_data_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_trace(source)


def test_an_environment_replays_a_frame_and_its_config_travels():
    frame = pl.DataFrame({"what": np.arange(60) % 7})
    env = gym.make(MAIN_ENV, trace=frame, content_column="what", split="all", requests_per_slot=6)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[4]["requests"] == 6
    config = env.unwrapped.config
    assert pickle.loads(pickle.dumps(config)).trace == read_trace(np.arange(60) % 7)
    assert config.trace != read_trace(np.arange(60) % 6)
    assert json.loads(config.model_dump_json())["trace"][0].startswith("<60 requests for 7 ")


def test_matlabs_vectors_are_columns_by_their_names(tmp_path):
    savemat(path := tmp_path / "log.mat", {"time": [3.0, 1, 2], "item": [7.0, 8, 7], "n": 3})
    assert read_trace(path) == read_trace({"time": [3, 1, 2], "content": [7, 8, 7]})
    savemat(path, {"popularity": [0.5, 0.3, 0.2]})
    with pytest.raises(InputError, match="fractions"):
        read_trace(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        read_trace(path)
