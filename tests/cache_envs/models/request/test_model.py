import gymnasium as gym
import numpy as np
import pytest

from cache_envs.models.request.config import RequestConfig
from cache_envs.registry import MAIN_ENV

ENV = "RequestCaching-v0"
TERMS = ("delay_cost", "backhaul_cost", "cache_cost")


def episode(env, choose, seed=0):
    observations, rewards, infos, over = [env.reset(seed=seed)[0]], [], [], False
    while not over:
        observation, reward, _, over, info = env.step(choose(observations[-1]))
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return observations, np.array(rewards), {k: np.array([i[k] for i in infos]) for k in infos[0]}


def on_log(contents, **settings):
    return gym.make(ENV, trace=contents, split="all", **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"size_spread": 0.6, "speed_mps": 1.0, "path_loss": "umi"},
        {"demand": "shot-noise", "slot_seconds": 14400, "daily": True, "peak_backhaul": 0.2},
    ],
)
def test_declining_everything_costs_what_empty_caches_cost_in_the_main_environment(settings):
    config = RequestConfig(horizon=6, **settings)
    own = RequestConfig.model_fields.keys() - {"candidates", "remembered", "reward"}
    main = gym.make(MAIN_ENV, **{name: getattr(config, name) for name in own})
    _, _, slots = episode(main, lambda _: -np.ones(main.action_space.shape, np.float32))
    _, rewards, steps = episode(gym.make(ENV, config=config), lambda _: 0)
    for name in (*TERMS, "requests", "misses", "backhaul_bits"):
        assert steps[name].sum() == pytest.approx(slots[name].sum(), rel=1e-5)
    assert -rewards == pytest.approx(steps["uncached_cost"])


def test_the_saving_differs_from_minus_the_cost_by_what_no_action_changes():
    env, totals = gym.make(ENV, horizon=5, reward="saving"), []
    for action in (0, 1):
        _, rewards, info = episode(env, lambda _, action=action: action)
        totals.append(rewards.sum() + sum(info[term].sum() for term in TERMS))
    assert totals[0] == pytest.approx(totals[1])
    assert rewards.sum() > 0


def test_an_observation_worked_by_hand():
    env = on_log([7, 8, 7, 9, 8], cache_size=2, candidates=3)
    observations, _, info = episode(env, lambda _: 1)
    assert info["requests"].tolist() == [1, 2, 1, 1]
    seen = env.layout.read(observations[2])  # 9 has missed, and 8 and then 7 are offered.
    assert seen["open"].tolist() == seen["present"].tolist() == [1, 1, 1, 0]
    assert np.expm1(seen["recency"][1:3]) == pytest.approx([2 / 2, 1 / 2], abs=1e-4)
    assert np.expm1(seen["age"][:3]) == pytest.approx([0, 2 / 2, 3 / 2], abs=1e-4)
    assert np.expm1(seen["uses"][:3]) == pytest.approx([0, 0, 1], abs=1e-4)
    decayed = [1, np.exp(-2 / 4), np.exp(-3 / 4) + np.exp(-1 / 4)]
    assert np.exp(seen["counts"][:3, 1]) == pytest.approx(decayed, abs=1e-4)
    evicted = env.layout.read(observations[3])["counts"][0, 1]
    assert np.exp(evicted) == pytest.approx(1 + np.exp(-3 / 4), abs=1e-4)


def test_a_large_content_takes_several_evictions_and_one_too_large_can_only_be_declined():
    log = {"content": [1, 2, 3, 4, 5, 4], "size": [100, 100, 100, 250, 900, 250]}
    env = on_log(log, size_column="size", content_bits=800, cache_size=3)
    observations, _, info = episode(env, lambda _: 1)
    assert [int(env.layout.views(o)["open"].sum()) for o in observations] == [
        2,
        2,
        2,
        4,
        3,
        2,
        1,
        1,
    ]
    assert info["requests"].tolist() == [1, 1, 1, 0, 0, 1, 2]
    assert info["misses"].sum() == 5


@pytest.mark.parametrize("remembered", [1, 200])
def test_later_requests_and_the_contents_ids_change_no_earlier_observation(remembered):
    rng = np.random.default_rng(0)
    log = rng.zipf(1.2, 900) % 300
    changed = np.append(rng.permutation(300)[log[:500]], 1000 + np.arange(700))
    (before, _, info), (after, _, _) = (
        episode(on_log(each, cache_size=8, candidates=4, remembered=remembered), lambda _: 2)
        for each in (log, changed)
    )
    same = int((info["requests"].cumsum() < 500).sum())
    assert np.array_equal(before[: same + 1], after[: same + 1])
    assert not np.array_equal(before[same : same + 20], after[same : same + 20])


def test_memory_and_the_action_do_not_grow_with_the_log_or_the_capacity():
    env = on_log(np.arange(30_000), cache_size=10_000, remembered=1)
    assert env.action_space.n == 21
    assert env.unwrapped.episodes.model.world.caches.size.size == 20_001


def test_copies_at_the_users_other_cells_are_shown():
    env = gym.make(ENV, horizon=10, num_cells=2, max_links=2, reception_radius_m=1e4, cache_size=5)
    observations, _, _ = episode(env, lambda _: 1)
    # A content that any cell in reach holds is a hit, so it is never admitted twice.
    assert not env.layout.views(np.array(observations))["copies"].any()
    env = gym.make(ENV, horizon=10)
    copies = env.layout.views(np.array(episode(env, lambda _: 1)[0]))["copies"]
    assert copies[:, 1:].any()
    assert not copies[:, 0].any()
