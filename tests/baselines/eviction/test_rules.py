from functools import cache

import gymnasium as gym
import numpy as np
import polars as pl
import pytest

import baselines
import training
from cache_envs import InputError

ENV = "RequestCaching-v0"
RULES = baselines.names(ENV)
COUNTED = ("lru", "fifo", "arc", "sieve", "s3-fifo", "belady", "gdsf")


def results(policies, **settings):
    return training.evaluate(policies, ENV, **settings)["policies"]


def misses(policies, log, room, **settings):
    found = results(policies, trace=log, split="all", cache_size=room, **settings)
    return {name: each["misses"] for name, each in found.items()}


@pytest.mark.parametrize(
    ("file", "room", "counts"),
    [
        ("iqiyi/A.csv", 20, (83_378, 84_384, 79_422, 78_891, 77_906, 63_237, 80_605)),
        ("iqiyi/A.csv", 128, (62_348, 65_856, 57_756, 57_928, 56_403, 42_717, 56_903)),
        (
            "cloudphysics/cloudPhysicsIO.txt",
            20,
            (105_561, 106_033, 103_955, 104_258, 103_988, 99_595, 104_040),
        ),
        (
            "cloudphysics/cloudPhysicsIO.txt",
            128,
            (99_411, 100_831, 96_142, 97_995, 96_053, 93_484, 98_110),
        ),
    ],
)
def test_the_misses_are_those_of_libcachesim(shared_data, file, room, counts):
    assert tuple(misses(COUNTED, shared_data / file, room).values()) == counts


def test_gdsf_has_libcachesims_misses_with_unequal_sizes():
    """Now and then libcachesim evicts for a newcomer that it turns away. The paper does not."""
    content = np.random.default_rng(0).zipf(1.2, 20_000) % 500
    log = pl.DataFrame({"content": content, "size": 2 ** (content % 4)})
    assert misses(["gdsf"], log, 100, size_column="size", content_bits=8)["gdsf"] == pytest.approx(
        9528, abs=2
    )


@pytest.mark.parametrize(
    ("name", "log", "room", "count"),
    [
        ("lru", [1, 2, 1, 3, 1, 2], 2, 4),
        ("fifo", [1, 2, 1, 3, 1, 2], 2, 5),
        ("lfu", [1, 1, 2, 3, 2, 1], 2, 4),
        ("sieve", [1, 2, 3, 1, 4, 1, 2], 3, 5),
        *[
            (name, [1, 2] * 4 + [*range(3, 40), 1, 2], 20, 39)
            for name in ("arc", "s3-fifo", "w-tinylfu")
        ],
        ("lru", [1, 2] * 4 + [*range(3, 40), 1, 2], 20, 41),
    ],
)
def test_misses_worked_by_hand(name, log, room, count):
    assert misses([name], log, room)[name] == count


@pytest.mark.parametrize("seed", range(4))
def test_belady_has_the_fewest_misses_of_all_choices_and_no_policy_fewer(seed):
    log = np.random.default_rng(seed).integers(6, size=40).tolist()

    @cache
    def fewest(time, held):
        if time == len(log) or log[time] in held:
            return fewest(time + 1, held) if time < len(log) else 0
        grown = held | {log[time]}
        options = [grown - {drop} for drop in grown] if len(grown) > 3 else [grown]
        return 1 + min(fewest(time + 1, option) for option in options)

    found = misses([*RULES, "es", "dqn", "ppo"], log, 3)
    assert found["belady"] == fewest(0, frozenset()) == min(found.values())


@pytest.mark.parametrize("settings", [{}, {"size_spread": 0.5, "cache_size": 5, "candidates": 40}])
@pytest.mark.parametrize("name", ["lru", "fifo", "lfu"])
def test_a_rule_pays_the_same_through_the_candidates_as_beside_the_model(name, settings):
    policies = {"beside": name, "through": lambda env: baselines.make(name, env)}
    beside, through = results(policies, episodes=2, horizon=8, **settings).values()
    for key in ("misses", "requests", "cost", "cache_cost", "byte_hit_ratio", "delay_seconds"):
        assert beside[key] == pytest.approx(through[key], rel=1e-6)


@pytest.mark.parametrize("room", [0.5, 1, 3.7, 30])
def test_every_rule_keeps_within_its_capacity_with_unequal_sizes(room):
    found = results(RULES, episodes=1, horizon=20, size_spread=1.0, cache_size=room)
    assert found.pop("none")["cache_cost"] == 0
    assert all(0 < each["cache_cost"] <= 0.03 + 1e-7 for each in found.values())
    assert len({each["requests"] for each in found.values()}) == 1


def test_the_rules_for_overlapping_cells_are_lru_in_one_cell_and_better_in_several():
    log = np.random.default_rng(0).zipf(1.3, 500)
    assert len(set(misses(["lru", "multi-lru"], log, 5).values())) == 1
    found = results(["lru", "multi-lru", "qlru-delta"], episodes=4)
    assert found["lru"]["hit_ratio"] < min(
        found[n]["hit_ratio"] for n in ("multi-lru", "qlru-delta")
    )


def test_a_rule_that_needs_the_whole_cache_has_no_predict():
    with pytest.raises(InputError, match="whole cache"):
        baselines.make("arc", gym.make(ENV))
