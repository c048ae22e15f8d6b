"""The quick search beside the full one, on settings that it was not designed on.

It takes over an hour, so it runs only by name. Fetch the logs first, with `cache-envs data get`.
"""

import time
from itertools import cycle

from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.compare import compare, set_up
from training.evaluation.threads import fixed_threads
from training.evaluation.tune import Trial, is_tunable
from training.policies.names import default_names, gather

LARGE = {"num_cells": 30, "num_users": 120, "num_contents": 100, "area_m": 390}
UMASS = {"trace": "umass-youtube", "num_cells": 1, "cache_size": 200, "requests_per_slot": 16}
SETTINGS = {
    "Slow backhaul": (MAIN_ENV, {"backhaul_rate_bps": 3e6}),
    "Small caches, flat demand": (MAIN_ENV, {"cache_size": 2, "demand": "zipf", "zipf": 0.7}),
    "Wires": (MAIN_ENV, {"wire_neighbours": 2, "max_links": 1}),
    "iQiYi": (MAIN_ENV, {"trace": ["iqiyi-a", "iqiyi-b", "iqiyi-c"], "cache_size": 35}),
    "Fast drift": (MAIN_ENV, {"period": 5}),
    "30 cells": (MAIN_ENV, LARGE),
    "Whole contents of many sizes": (
        MAIN_ENV,
        {"requests_per_user": 10, "coded": False, "size_spread": 0.5},
    ),
    "UMass": (MAIN_ENV, UMASS),
    "Viral": ("SmallCellViral-v0", {"cache_size": 10}),
    "Daily": ("SmallCellDaily-v1", {"cache_size": 12, "requests_per_user": 4}),
}
ALWAYS = ["primal-dual", "nash"]
IN_TURN = ["mean-field", "stackelberg", "greedy", "lfu", "evolutionary", "matching", "restaurant"]
IN_TURN += ["online-gradient"]


def cpu_seconds(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def tuned(env_id, config, policies, full=False):
    trial, shared = Trial.before(set_up(env_id, config, policies)), {}
    return [trial.tune(each, full, shared) for each in policies]


def cost(env_id, config, policy):
    return compare(env_id, config, [policy]).results()["policies"][policy.label]["cost"]


def times():
    for label, (env_id, settings) in SETTINGS.items():
        config = make_config(env_id, settings)
        policies = gather(default_names(env_id, on_log="trace" in settings), env_id)
        _, comparing = cpu_seconds(compare, env_id, config, policies)
        _, tuning = cpu_seconds(
            tuned, env_id, config, [each for each in policies if is_tunable(env_id, each)]
        )
        yield (
            f"{label}: CPU time to tune the default policies",
            f"{tuning:.0f} s, {tuning / comparing:.1f} × the comparison's",
            "2 ×" if "trace" in settings or settings is LARGE else "60 s",
        )


def costs():
    for (label, (env_id, settings)), third in zip(SETTINGS.items(), cycle(IN_TURN)):
        config = make_config(env_id, settings)
        for policy in gather([*ALWAYS, third], env_id):
            (quick,), quick_time = cpu_seconds(tuned, env_id, config, [policy])
            (full,), full_time = cpu_seconds(tuned, env_id, config, [policy], True)
            shipped, quick, full = (cost(env_id, config, each) for each in (policy, quick, full))
            yield (
                f"{label}: `{policy.name}` as shipped, after the quick search and the full one",
                f"{shipped:.4f}, {quick:.4f} in {quick_time:.1f} s, {full:.4f} in "
                f"{full_time:.0f} s: {quick / full - 1:+.1%}",
                "within 1%",
            )


def rows():
    with fixed_threads():
        yield from times()
        yield from costs()
