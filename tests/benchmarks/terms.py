"""A batch's rate with a user's own cost terms and metrics, over its rate without them."""

import gymnasium as gym

import cache_envs
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.registry import MAIN_ENV
from tests.benchmarks.timing import interleaved, with_threads

BATCH, STEPS = 64, 201


class Linear(SmallCellModel):
    extra_costs = {  # noqa: RUF012
        "radio_cost": lambda slot: 0.01 * slot["airtime_seconds"],
        "energy_cost": lambda slot: 1e-10 * slot["backhaul_bits"] + 1e-10 * slot["stored_bits"],
    }


class Measured(SmallCellModel):
    extra_metrics = {"late": lambda requests: (requests["delay_seconds"] > 1).mean()}  # noqa: RUF012


class Deadline(Measured):
    extra_costs = {"late_cost": lambda slot: slot["late"]}  # noqa: RUF012


def steps(env_id, threads, **settings):
    envs = with_threads(threads, lambda: gym.make_vec(env_id, BATCH, **settings))
    envs.reset(seed=0)
    drawn = [envs.action_space.sample() for _ in range(7)]
    return lambda: with_threads(threads, lambda: [envs.step(drawn[n % 7])[1] for n in range(STEPS)])


def rows():
    for model in (Linear, Measured, Deadline):
        cache_envs.register(f"{model.__name__}-v0", f"{__name__}:{model.__name__}")
    cases = [
        ("Two linear terms", "Linear-v0", {}, "0.9 ×"),
        ("One metric by request", "Measured-v0", {}, "0.5 ×"),
        ("Swaps, two linear terms", "Linear-v0", {"actions": "swap"}, ""),
        ("Swaps, a term on that metric", "Deadline-v0", {"actions": "swap"}, ""),
    ]
    found = []
    for (label, env_id, settings, target), threads in ((c, n) for c in cases for n in (1, 2)):
        runs = {each: steps(each, threads, **settings) for each in (MAIN_ENV, env_id)}
        seconds = interleaved(runs, repeats=15)
        ratio = seconds[MAIN_ENV] / seconds[env_id]
        found.append((f"{label}, {threads} thread(s)", f"{ratio:.2f} ×", target))
    return found
