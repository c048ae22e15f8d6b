"""A subclass's metrics by request, its terms that are not linear, and its mistakes."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
import cache_envs
from cache_envs import InputError
from cache_envs.models.d2d.model import D2DModel
from cache_envs.models.request.model import RequestModel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import prices
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.rng import uniforms
from tests.cache_envs.models.small_cell.running import hold, log_of

SMALL = {"num_cells": 3, "num_users": 9, "num_contents": 12, "cache_size": 3}
NO_WEIGHTS = {"delay_weight": 0, "backhaul_weight": 0, "cache_weight": 0}
LATE = {
    "extra_metrics": {"late": lambda requests: (requests["delay_seconds"] > 2).mean()},
    "extra_costs": {"late_cost": lambda slot: slot["late"]},
}
SUMS = {
    "count": lambda requests: len(requests["user"]),
    "waited": lambda requests: requests["delay_seconds"].mean(),
    "on_air": lambda requests: requests["airtime_seconds"].sum(),
    "asked": lambda requests: requests["bits"].sum(),
    "lacking": lambda requests: requests["missed"].sum(),
}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"wire_neighbours": 2, "max_links": 1, "macro_cache_size": 3, "size_spread": 0.6},
        {"lifetime_slots": 2, "requests_per_user": 0.1},
        {"daily": True, "slot_seconds": 7200, "peak_backhaul": 0.3},
        {"trace": np.random.default_rng(0).zipf(1.3, 3000), "num_contents": 6},
    ],
    ids=["plain", "wired", "quiet", "daily", "log"],
)
def test_requests_add_up_to_their_slot(own_model, settings):
    envs = gym.make_vec(own_model(extra_metrics=SUMS), 3, **SMALL | settings)
    envs.reset(seed=0), envs.action_space.seed(0)
    infos = [envs.step(envs.action_space.sample())[-1] for _ in range(12)]
    usual = "requests", "delay_seconds", "airtime_seconds", "requested_bits", "misses"
    for own, name in zip(SUMS, usual, strict=True):
        found, expected = (np.array([info[key] for info in infos]) for key in (own, name))
        assert found == pytest.approx(expected, rel=1e-6)
    assert any((info["requests"] == 0).any() for info in infos) == ("lifetime_slots" in settings)


def test_each_request_of_a_log_is_as_worked_by_hand(own_model):
    """A content takes 0.25 s on the air and 2 s on the backhaul. Cell 0 holds half of the first."""
    kept = []
    env_id = own_model(extra_metrics={"nothing": lambda requests: kept.append(dict(requests)) or 0})
    log = log_of([(0, "a")], [(0, "a"), (0, "b"), (1, "a")])
    env = gym.make(env_id, **log, min_efficiency=4, max_efficiency=4).unwrapped
    env.reset(seed=0)
    hold(env, 0)
    row = env.layout.read(env.episodes.model.observe()[0])["sizes"] > 0
    info = hold(env, np.outer([0.5, 0], row))
    air, wire = 0.25 * (1 + np.array([0.5, 0.5, 0.25]) / 20), 1 + np.array([3, 3, 2]) / 20
    assert kept[1]["delay_seconds"] == pytest.approx(air + np.array([1, 2, 2]) * wire)
    found = [kept[1][name].tolist() for name in ("cell", "content", "missed", "bits")]
    assert found == [[0, 0, 1], [0, 1, 0], [0.5, 1, 1], [2e7] * 3]
    assert (info["airtime_seconds"], info["stored_bits"]) == pytest.approx((0.75, 1e7))


class WithDeadline(SmallCellConfig):
    deadline_seconds: float = 2.0


class OwnDeadlines(SmallCellModel):
    config_type = WithDeadline

    def __init__(self, config, num_envs):
        super().__init__(config, num_envs)
        self.patience = np.zeros((num_envs, self.config.num_users))

    def reset(self, envs, keys):
        super().reset(envs, keys)
        self.patience[envs] = 2 * uniforms(keys, self.config.num_users)

    def describe_requests(self, requests):
        return requests | {"patience": self.patience[requests["env"], requests["user"]]}


class OnInstance(SmallCellModel):
    def __init__(self, config, num_envs):
        super().__init__(config, num_envs)
        self.extra_costs = {"my_cost": lambda slot: slot["misses"]}


def impatient(requests):
    return (requests["delay_seconds"] > requests["patience"] * requests["deadline_seconds"]).mean()


@pytest.fixture(params=["a deadline", "overrides", "a square", "misses of many sizes"])
def not_linear(request, own_model):
    """An id whose whole cost is one such term."""
    attributes = {
        "a deadline": LATE,
        "overrides": LATE | {"base": OwnDeadlines, "extra_metrics": {"late": impatient}},
        "a square": {"extra_costs": {"peak_cost": lambda slot: (slot["backhaul_bits"] / 1e8) ** 2}},
        "misses of many sizes": {"extra_costs": {"miss_cost": lambda slot: slot["misses"]}},
    }[request.param]
    return own_model(**attributes, defaults=SMALL | NO_WEIGHTS | {"size_spread": 0.4})


def first_cost(env_id, placement):
    env = gym.make(env_id).unwrapped
    env.reset(seed=4)
    return sum(value for name, value in hold(env, placement).items() if name.endswith("_cost"))


def test_a_turn_is_paid_what_it_takes_off_the_whole_cost(not_linear):
    envs, paid, costs = gym.make_vec(not_linear, 2, actions="top-k"), [], []
    envs.reset(seed=3), envs.action_space.seed(0)
    placement = np.zeros((3, 12))
    for cell in range(3):
        costs.append(first_cost(not_linear, placement))
        paid.append(envs.step(envs.action_space.sample())[1][1])
        placement[cell] = envs.episodes.model.rounds.desk.caches.placement[1, cell]
    assert paid == pytest.approx(-np.diff([*costs, first_cost(not_linear, placement)]), abs=1e-5)


def test_players_are_paid_by_the_whole_cost(not_linear):
    placement, paid = np.random.default_rng(0).random((3, 12)) / 4, {}
    for reward in ("own", "team", "marginal"):
        env = cache_envs.parallel_env(not_linear, player_reward=reward)
        env.reset(seed=4)
        actions = dict(zip(env.agents, 2 * placement - 1, strict=True))
        paid[reward] = np.array(list(env.step(actions)[1].values()))
    cost = first_cost(not_linear, placement)
    without = [first_cost(not_linear, placement * (np.arange(3) != c)[:, None]) for c in range(3)]
    assert [paid["own"].sum(), *paid["team"]] == pytest.approx([-cost] * 4)
    assert paid["marginal"] == pytest.approx(np.array(without) - cost, abs=1e-5)


def test_policies_plan_for_its_slopes_and_what_needs_more_is_refused(not_linear):
    env, costs = gym.make(not_linear, horizon=60), {}
    for name in ("none", "lfu", "nash", "greedy"):
        policy, (seen, _), costs[name] = baselines.make(name, env), env.reset(seed=0), 0
        for _ in range(60):
            seen, reward, *_ = env.step(policy.predict(seen)[0])
            costs[name] -= reward
    assert max(costs["lfu"], costs["nash"], costs["greedy"]) < 0.7 * costs["none"]
    with pytest.raises(InputError, match=r"a certificate would be wrong, since the cost term \w+ "):
        baselines.solve(not_linear)
    with pytest.raises(InputError, match="the bound optimal would be wrong"):
        baselines.make("optimal", env)


def test_slopes_are_those_at_a_typical_slot(own_model):
    """Full caches hold 9 contents, so the square rises by 18 for each more."""
    square = {"room_cost": lambda slot: (slot["stored_bits"] / slot["content_bits"]) ** 2}
    terms = square | {"wait_cost": lambda slot: slot["total"]}
    env_id = own_model(
        extra_costs=terms,
        extra_metrics={"total": lambda each: np.sum(each["mine"] + 2 * each["airtime_seconds"])},
        describe_requests=lambda self, each: each | {"mine": 3 * each["delay_seconds"]},
    )
    found = prices(gym.make(env_id, **SMALL | NO_WEIGHTS).config)
    assert (*found[:3], found.airtime) == pytest.approx((3, 0, 18, 2), abs=1e-4)


def test_slopes_do_not_depend_on_a_logs_later_part(own_model):
    env_id, ids = own_model(**LATE), np.random.default_rng(0).zipf(1.3, 3000)
    other = np.append(ids[:2000], np.ones(1000, np.int64))
    found = [prices(gym.make(env_id, trace=log, split="eval").config) for log in (ids, other)]
    assert found[0] == found[1] != prices(gym.make("SmallCellCaching-v0", trace=ids).config)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (lambda slot: 5 + np.log1p(slot["requests"]) + slot["stored_bits"], None),
        (lambda slot: slot["backhaul_bits"] - slot["fetched_bits"], None),
        (lambda slot: -slot["hit_ratio"] * slot["requests"] - slot["cache_cost"], None),
        (lambda slot: 7, None),
        (lambda slot: slot["delay_seconds"], "is not linear"),
        (lambda slot: np.maximum(slot["backhaul_bits"] - 2e9, 0), "is not linear"),
        (lambda slot: np.sqrt(1.81e8 - slot["stored_bits"]), "is not linear"),
        (lambda slot: slot["overlap"], "is not linear"),
        (lambda slot: slot["fetched_bits"] > 0, "is not linear"),
        (lambda slot: slot["backhaul_bits"] > 0, "is not linear"),
        (lambda slot: -2 * slot["cache_cost"], "makes a price negative"),
    ],
)
def test_which_terms_are_approximated(own_model, term, reason):
    env = gym.make(own_model(extra_costs={"my_cost": term}), **SMALL)
    found = env.unwrapped.episodes.slots.approximated
    assert found["my_cost"].startswith(reason) if reason else not found
    assert min(prices(env.config)[:3]) >= 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"extra_costs": {"my_cost": lambda slot: 1 / 0}}, "term my_cost raised ZeroDivisionError"),
        ({"extra_costs": {"my_cost": lambda slot: slot["mises"]}}, "my_cost, 'mises'; .* 'misses'"),
        ({"extra_costs": {"my_cost": lambda slot: slot["misses"].sum()}}, "my_cost gave the shape"),
        ({"extra_costs": {"my_cost": lambda slot: slot["misses"][:, None]}}, "my_cost gave the sh"),
        ({"extra_costs": {"my_cost": lambda slot: None}}, "my_cost is not finite"),
        ({"extra_costs": {"my_cost": lambda slot: 1 / slot["wire_bits"]}}, "my_cost is not finite"),
        ({"extra_costs": {"mine": lambda slot: 0}}, "cannot be called 'mine'"),
        ({"extra_costs": {"my_cost": 3}}, "give a dict of functions"),
        ({"extra_metrics": {"mine": lambda requests: requests["delay"]}}, "mine, 'delay'"),
        ({"extra_metrics": {"mine": lambda requests: requests["bits"]}}, "mine gave the wrong"),
        ({"extra_metrics": {"mine": lambda requests: np.nan}}, "metric mine is not finite"),
        ({"extra_metrics": {"mine": lambda requests: "late"}}, "mine gave the wrong"),
        ({"extra_metrics": {"misses": len}}, "cannot be called 'misses'"),
        ({"extra_metrics": {"zipf": len}}, "cannot be called 'zipf'"),
        ({"extra_metrics": {"mine": len}, "base": D2DModel}, "lists no requests"),
        ({"extra_costs": {"my_cost": lambda slot: 1}, "base": RequestModel}, "does not add up"),
        ({"play": lambda self, *arguments: None}, "overrides play, .* describe_requests"),
        ({"base": OnInstance}, "sets extra_costs or extra_metrics on the instance"),
        (
            LATE | {"describe_requests": lambda self, each: each | {"mine": 2}},
            "give 'mine' an entry",
        ),
        ({"step": lambda self, actions: None}, "overrides step"),
    ],
)
def test_a_mistake_is_named(own_model, attributes, message):
    env_id = own_model(**attributes)

    def one_step():
        env = gym.make(env_id)
        env.reset(seed=0)
        env.step(env.action_space.sample())

    with pytest.raises(InputError, match=message):
        one_step()


def test_steps_by_request_pay_together_what_their_slots_cost(own_model):
    """A content is on the air for 0.25 s, and the caches end up full."""
    terms = {"my_cost": lambda slot: slot["airtime_seconds"] + slot["stored_bits"] / 2e7}
    settings = {"horizon": 4, "cache_size": 2, "min_efficiency": 4, "max_efficiency": 4}
    env = gym.make(own_model(RequestModel, extra_costs=terms), **settings | NO_WEIGHTS)
    env.reset(seed=0)
    paid, requests, ended = 0, 0, False
    while not ended:
        _, reward, _, ended, info = env.step(int(np.flatnonzero(env.unwrapped.action_masks())[-1]))
        paid, requests = paid - reward, requests + info["requests"]
    stored = env.unwrapped.episodes.model.slot_figures()[0, :, -1] / 2e7
    assert paid == pytest.approx(requests / 4 + stored.sum())
    assert stored[-1] == 8
