"""Sizes, capacities, the warm-up and savings, in both environments that replay a log."""

from collections import OrderedDict

import gymnasium as gym
import numpy as np
import pytest

import baselines
import cache_envs
import training
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config

pytestmark = pytest.mark.filterwarnings("ignore:.*not tuned for")
BY_REQUEST = "RequestCaching-v0"
BOTH = pytest.mark.parametrize("env_id", [MAIN_ENV, BY_REQUEST])
LOOP = np.arange(1000) % 200
RANDOM = np.random.default_rng(0)
ASKED = RANDOM.zipf(1.2, 3000) % 300
# A tenth of the replies are empty, and another tenth cut short.
BYTES = RANDOM.lognormal(8, 2, 300)[ASKED] * RANDOM.choice([0, 0.3, 1], 3000, p=[0.1, 0.1, 0.8])
WEB = {"content": ASKED, "size": BYTES.round()}


def results(policies, env_id, **settings):
    return training.evaluate(policies, env_id, **settings)["policies"]


def config_of(env_id, **settings):
    return gym.make(env_id, **settings).unwrapped.config


def plain_lru(log, room):
    """The hit ratio and the byte hit ratio, by the manual's rule for sizes."""
    largest, held, hits, saved, asked = {}, OrderedDict(), 0, 0, 0
    for content, given in zip(log["content"], log["size"], strict=True):
        size = largest[content] = max(largest.get(content, 1), given)
        had, asked = held.pop(content, 0), asked + size
        if had and sum(held.values()) + size <= room:
            hits, saved = hits + 1, saved + had
        while size <= room < sum(held.values()) + size:
            held.popitem(last=False)
        held |= {content: size} if size <= room else {}
    return hits / len(log["content"]), saved / asked


@pytest.mark.parametrize("room", [20_000, 300_000])
def test_lru_with_growing_sizes_is_a_plain_programs_as_a_rule_and_as_a_policy(room):
    settings = {"trace": WEB, "split": "all", "cache_bytes": room, "candidates": 300}
    policy = baselines.make("lru", gym.make(BY_REQUEST, **settings))
    rule, stepped = results({"rule": "lru", "stepped": policy}, BY_REQUEST, **settings).values()
    assert (rule["hit_ratio"], rule["byte_hit_ratio"]) == pytest.approx(plain_lru(WEB, room))
    assert (stepped["cost"], stepped["misses"]) == pytest.approx((rule["cost"], rule["misses"]))


def test_every_rule_stays_within_its_room_as_sizes_grow():
    found = results(baselines.names(BY_REQUEST), BY_REQUEST, trace=WEB, cache_bytes="50kB")
    assert all(each["cache_cost"] <= 0.03 * 1.00001 for each in found.values())
    assert [name for name, each in found.items() if not each["hit_ratio"] > 0] == ["none"]


@BOTH
def test_an_empty_first_reply_does_not_fix_a_size(env_id):
    sizes = [0] * 8 + [100_000] * 2 + ([1000] * 8 + [100_000] * 2) * 9
    log = {"content": np.arange(100) % 10, "size": sizes}
    settings = {"split": "all", "cache_bytes": 210_000, "requests_per_slot": 1}
    lru = results(["lru"], env_id, trace=log, backhaul_rate_bps=1e9, **settings)["lru"]
    assert (lru["hit_ratio"], lru["byte_hit_ratio"]) == pytest.approx((0.9, 0.9), abs=0.085)
    if env_id == BY_REQUEST:
        assert (lru["hit_ratio"], lru["byte_hit_ratio"]) == pytest.approx((0.9, 0.9), abs=5e-4)


@BOTH
def test_a_content_larger_than_the_cache_never_hits(env_id):
    log = {"content": [0, 1, 0, 1, 2] * 20, "size": [1000, 1000, 1000, 1000, 10**7] * 20}
    settings = {"content_bits": 8000, "cache_size": 200, "requests_per_slot": 1}
    settings |= {"coded": False} if env_id == MAIN_ENV else {}
    lru = results(["lru"], env_id, trace=log, size_column="size", split="all", **settings)["lru"]
    assert (lru["hit_ratio"], lru["byte_hit_ratio"]) == pytest.approx((0.78, 78e3 / 200.08e6), 1e-3)


@BOTH
def test_a_later_size_changes_no_earlier_observation(env_id):
    def observations(sizes):
        log, settings = WEB | {"size": sizes}, {"requests_per_slot": 10, "cache_bytes": "50kB"}
        env = gym.make(env_id, trace=log, split="all", **settings)
        policy, seen = baselines.make("lru", env), [env.reset(seed=0)[0]]
        for _ in range(200):
            seen.append(env.step(policy.predict(seen[-1])[0])[0])
        return np.array(seen)

    later = np.where(np.arange(3000) >= 2010, 50 * WEB["size"], WEB["size"])
    np.testing.assert_array_equal(observations(later), observations(WEB["size"]))


@pytest.mark.parametrize("warm_up", [False, True])
def test_the_bounds_hold_with_growing_sizes_and_after_a_warm_up(warm_up):
    names = ["clairvoyant", "best-static", "greedy", "lfu", "lru", "es"]
    found = results(names, MAIN_ENV, trace=WEB, cache_bytes="50kB", warm_up=warm_up)
    assert min(found, key=lambda name: found[name]["cost"]) == "clairvoyant"
    assert len({each["requests"] for each in found.values()}) == 1


@BOTH
def test_a_share_is_of_the_training_parts_contents_or_bytes_or_of_the_catalogue(env_id):
    log = {"content": np.arange(101) // 2, "size": np.full(101, 500)}
    assert config_of(env_id, trace=log, cache_share=0.2).cache_size == 6
    assert config_of(env_id, trace=log, cache_share=0.001).cache_size == 1
    sized = config_of(env_id, trace=log, cache_share=0.25, size_column="size", content_bits=8)
    assert sized.cache_size == 0.25 * 30 * 500
    assert config_of(env_id, trace=log, cache_bytes="2KiB").cache_size == 2048 / 500
    assert config_of(env_id, num_contents=80, cache_share=0.05).cache_size == 4


def test_one_way_to_give_the_capacity_takes_the_place_of_another():
    config = make_config(MAIN_ENV, {"cache_size": 3}, {"cache_share": 0.2})
    assert [c.cache_size for c in (config, config.replace(num_contents=100))] == [10, 20]
    assert config.replace(cache_size=7).cache_share is None
    assert make_config(MAIN_ENV, config.model_dump()).cache_size == 10


@BOTH
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cache_size": 3, "cache_share": 0.5}, "leave one out"),
        ({"cache_bytes": 3000, "cache_share": 0.5}, "leave one out"),
        ({"cache_size": "32MB"}, "cache_bytes"),
        ({"cache_size": 33_554_432}, "cache_size.*cache_bytes"),
        ({"cache_bytes": "lots"}, "cache_bytes"),
        ({"cache_bytes": "1MB"}, "needs sizes"),
    ],
)
def test_a_mistake_in_the_capacity_is_named(env_id, settings, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(env_id, trace=LOOP, **settings)


@BOTH
def test_a_warm_up_fills_the_caches_and_is_not_scored(env_id):
    settings = {"trace": LOOP, "cache_size": 200, "requests_per_slot": 10}
    cold, warm = (results(["lru", "none"], env_id, warm_up=w, **settings) for w in (False, True))
    assert (cold["lru"]["hit_ratio"], warm["lru"]["hit_ratio"]) == pytest.approx((0.5, 1))
    assert (warm["lru"]["requests"], warm["none"]["hit_ratio"]) == (400, 0)
    short = results(["lru"], env_id, warm_up=True, warm_slots=5, horizon=20, **settings)["lru"]
    assert (short["requests"], short["misses"]) == pytest.approx((200, 150))


@pytest.mark.parametrize(
    ("env_id", "form"), [(MAIN_ENV, {}), (MAIN_ENV, {"actions": "swap"}), (BY_REQUEST, {})]
)
def test_a_users_own_loop_gets_no_reward_and_no_figure_of_the_warm_up(env_id, form):
    env = gym.make(env_id, trace=LOOP, requests_per_slot=10, split="eval", warm_up=True, **form)
    env.reset(seed=0)
    env.action_space.seed(0)
    steps = [env.step(env.action_space.sample())]
    while not steps[-1][3]:
        steps.append(env.step(env.action_space.sample()))
    assert sum(info["requests"] for *_, info in steps) == 400
    assert not any(reward for _, reward, *_ in steps[: len(steps) * 59 // 100])
    assert gym.make(env.spec).unwrapped.config == env.unwrapped.config


def test_players_get_no_reward_in_the_warm_up():
    env = cache_envs.parallel_env(trace=LOOP, requests_per_slot=10, split="eval", warm_up=True)
    env.reset(seed=0)
    paid = []
    while env.agents:
        paid += env.step({each: env.action_space(each).low for each in env.agents})[1].values()
    assert [reward < 0 for reward in paid] == [False] * 60 + [True] * 40


def test_beladys_warm_up_keeps_what_the_scored_part_needs():
    log = [1, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1]
    found = results(["belady"], BY_REQUEST, trace=log, cache_size=1, warm_up=True)
    assert found["belady"]["misses"] == 0


@BOTH
def test_savings_are_shares_of_the_cost_of_empty_caches(env_id, recwarn):
    found = results(["lru", "none"], env_id, trace=ASKED, cache_size=30)
    lru, none = found.values()
    assert lru["saving"] == pytest.approx(1 - lru["cost"] / none["cost"])
    assert (none["saving"], lru["saving_ci"][0] > 0.1) == (0, True)
    assert not [each for each in recwarn if "best policy" in str(each.message)]


@pytest.mark.parametrize(
    ("log", "why"),
    [
        (np.c_[np.arange(4000) % 90, np.arange(4000) + 90].ravel(), r"holds 5 of.*cache_size=200"),
        (np.append(np.arange(1000), 0), "too few repeats"),
    ],
)
def test_a_warning_says_why_caching_saves_little(log, why):
    with pytest.warns(UserWarning, match=f"the best policy saves.*{why}"):
        results(["lru", "none"], BY_REQUEST, trace=log, cache_size=5)


def test_a_comparison_on_a_log_starts_with_warm_caches():
    """The same five contents come all the time, so a warm cache of five never misses."""
    log = {"content": np.arange(600) % 5}
    settings = {"trace": log, "requests_per_slot": 10, "cache_size": 5}
    warm, cold = (training.evaluate(["lru"], **settings, **m) for m in ({}, {"warm_up": False}))
    assert (warm["policies"]["lru"]["misses"], cold["policies"]["lru"]["misses"] > 0) == (0, True)


def test_intervals_on_a_log_cover_the_layouts_that_other_seeds_draw():
    rng = np.random.default_rng(0)
    log = {"content": rng.zipf(1.3, 6000) % 60, "cell": rng.integers(3, size=6000)}
    settings = {"trace": log, "requests_per_slot": 40, "against": "lfu", "tune": False}
    many = training.evaluate(["lfu", "greedy"], episodes=48, seed=99, **settings)["policies"]
    covered = []
    for seed in range(8):
        found = training.evaluate(["lfu", "greedy"], seed=seed, **settings)["policies"]["greedy"]
        truths = many["greedy"]["cost"], many["greedy"]["paired"]["difference"]
        intervals = found["ci"], found["paired"]["ci"]
        covered.append([lo < truth < hi for truth, (lo, hi) in zip(truths, intervals, strict=True)])
    assert np.sum(covered, axis=0).min() >= 7
