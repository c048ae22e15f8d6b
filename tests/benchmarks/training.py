"""Training speed, and the CPU time from random weights to each rival, beside a stock PPO.

Each learner follows its shipped recipe, with its variations, until it is below its rivals or has
used its time. Validation, on the recipes' 32 episodes, is not timed, and neither is compiling.
"""

import time
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory

from numba.core.event import TimingListener, install_listener
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

import baselines
import cache_envs
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.threads import fixed_threads
from training.learning.recipe import find_recipe, read_recipe
from training.learning.rotation import Rotation
from training.learning.run import _Run, train
from training.learning.validation import Validation
from training.policies.actor import Actor
from training.policies.adapter import Adapter

CPU_SECONDS = {"es": 90, "npg": 90, "generalist": 90, "stock": 20}
CPU_SECONDS |= {"dqn-swap": 90, "ppo-swap": 120, "sac-top-k": 120}
CONFIG = make_config(MAIN_ENV)


class DoneError(Exception):
    pass


def shipped(name, **changes):
    recipe = read_recipe(find_recipe(MAIN_ENV, name)).replace(rivals=[], **changes)
    with TemporaryDirectory() as folder:
        train(MAIN_ENV, CONFIG, recipe.replace(steps=1, validation_episodes=1), 0, Path(folder))
        return _Run(
            MAIN_ENV, CONFIG, recipe, 0, Path(folder) / "none", "", False
        ).rotation, recipe.steps


def race(name, rotation, steps, validation, rivals):
    judged = deepcopy(rotation.current.policy)  # Later turns may have another size.
    used, due, reached, cost = 0.0, 1.0, {}, None
    compiling = TimingListener()  # Drawn settings bring in new kernels as a run goes on.

    def clock():
        return time.process_time() - (compiling.duration if compiling.done else 0)

    def between():
        nonlocal used, due, began, cost
        if used + clock() - began < due:
            return
        used += clock() - began
        judged.load_state_dict((acting := rotation.current.policy).state_dict())
        if not hasattr(acting, "read_under"):
            acting = Adapter(name, [Actor(judged, judged)], validation.envs)
        cost, due = (
            validation.costs(acting).mean(),
            max(1.25 * used, used + 1),
        )
        reached.update({n: used for n, c in rivals.items() if cost < c and n not in reached})
        if len(reached) == len(rivals) or used > CPU_SECONDS[name]:
            raise DoneError
        began = clock()

    rotation.current.set_logger(Logger(None, []))
    began = clock()
    with suppress(DoneError), install_listener("numba:compiler_lock", compiling):
        rotation.learn(steps, between, lambda _: None)
    missed = f"not in {used:.0f} s (cost {cost:.3f})"
    times = (f"`{n}`: {f'{reached[n]:.0f} s' if n in reached else missed}" for n in rivals)
    return f"{rotation.current.num_timesteps / used:,.0f} steps/s; below {', below '.join(times)}"


def rows():
    with fixed_threads():
        validation = Validation(MAIN_ENV, CONFIG, 32)
        costs = {
            n: validation.costs(baselines.make(n, validation.envs)).mean()
            for n in ("lfu", "nash", "greedy", "primal-dual")
        }
        for name in "dqn-swap", "ppo-swap", "sac-top-k":
            rivals = {n: costs[n] for n in ("lfu", "nash")}
            yield f"{name}, one thread", race(name, *shipped(name), validation, rivals), ""
        rivals = costs
        for name in "es", "npg", "generalist":
            yield f"{name}, one thread", race(name, *shipped(name), validation, rivals), ""
        stock = Rotation([PPO("MlpPolicy", cache_envs.sb3_env(), seed=0)])
        yield (
            'PPO("MlpPolicy"), one thread',
            race("stock", stock, 10**7, validation, rivals),
            "peer",
        )
