"""The fit, on traces that the environment made from known settings."""

from dataclasses import replace

import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.data import Trace
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.recording import record
from tests.cache_envs.models.small_cell.running import started
from training.learning.fitting.demand import fit, zipf_exponent

NAMES = ("concentration", "discount", "forgetting", "shared_taste", "reversion", "popularity_noise")
CASES = [(4, 0.3, 0.6, 0.7, 0.3, 0.2), (12, 0.1, 0.3, 0.4, 0.8, 0.4), (2, 0.6, 0.5, 0.5, 0.5, 0.3)]
CONFIG = SmallCellConfig(trace="recorded", slot_seconds=20, num_contents=50, num_users=64)
TOLERANCES = {
    "concentration": {"rel": 0.9},
    "discount": {"abs": 0.31},
    "forgetting": {"abs": 0.21},
    "shared_taste": {"abs": 0.09},
    "reversion": {"rel": 0.2},
    "popularity_noise": {"rel": 0.1},
}


def recorded(seed, horizon, **settings):
    network = {"num_cells": 4, "num_users": 64, "cell_layout": "grid", "requests_per_user": 4}
    played = record(started(seed, horizon=horizon, **network, **settings).episodes.model)
    return Trace(20.0 * played.slot, played.content.astype(np.int32), played.sources.homes.copy())


@pytest.mark.parametrize("case", CASES)
def test_the_fit_recovers_the_settings_behind_a_trace(case):
    truth = dict(zip(NAMES, case, strict=True))
    found = fit(CONFIG, recorded(0, 6000, **truth)).settings
    assert found["requests_per_user"] == pytest.approx(4, rel=0.01)
    assert (found["num_cells"], found["num_users"]) == (4, 64)
    for name, tolerance in TOLERANCES.items():
        assert found[name] == pytest.approx(truth[name], **tolerance), name


def test_the_evaluation_part_has_no_say_in_the_fit():
    trace = recorded(0, 200)
    dull = replace(trace, content=np.where(trace.time > 0.61 * trace.time[-1], 0, trace.content))
    assert fit(CONFIG, trace) == fit(CONFIG, dull)


def test_a_slow_evening_backhaul_is_left_out_with_a_note():
    found = fit(CONFIG.replace(peak_backhaul=0.5), recorded(0, 200))
    assert SmallCellConfig(**found.settings).peak_backhaul == 1
    assert "peak_backhaul is left out" in found.notes[0]


def test_a_trace_too_thin_to_fit_is_refused():
    with pytest.raises(InputError, match="give a longer trace"):
        fit(CONFIG, Trace(np.arange(10.0), np.arange(10, dtype=np.int32)))


@pytest.mark.parametrize("exponent", [0.6, 1.2])
def test_the_zipf_exponent_is_that_of_the_law_sampled(exponent):
    law = np.arange(1, 1001) ** -exponent
    counts = np.random.default_rng(0).multinomial(200_000, law / law.sum())
    assert zipf_exponent(counts[::-1]) == pytest.approx(exponent, abs=0.02)
