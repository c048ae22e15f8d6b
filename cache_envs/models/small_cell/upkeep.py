"""The end of a slot: counting its requests, and the caches' changes that no action asks for."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import clear, inlined, kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.expiry import expire
from cache_envs.models.small_cell.cost.macro import keep_most_asked
from cache_envs.models.small_cell.cost.serving import sources_in
from cache_envs.models.small_cell.observe.averages import average, tally
from cache_envs.models.small_cell.observe.feedback import Feedback, follow_requests, new_feedback
from cache_envs.models.small_cell.world import World


class Upkeep:
    """Plain counting. The step is compiled with this alone, unless a setting needs more."""

    state: Any = ()

    def start(self, world: World, contents: IntArray, envs: IntArray) -> None:
        """Set up new episodes. `contents` is as `RequestSource.in_rows`."""

    @staticmethod
    @inlined
    def count(state: Any, world: World, env: int) -> None:
        """Take note of the slot that has just been served."""
        tally(world.tallies, world.requests, world.network.in_reach[env], env)

    @staticmethod
    @inlined
    def renew(state: Any, world: World, contents: IntArray, env: int) -> None:
        """Make the caches ready for the coming slot, once its contents have their rows."""

    def revealed(self) -> dict[str, FloatArray]:
        """Its own parts of the observation, as they are stored."""
        return {}


class Books(NamedTuple):
    feedback: Feedback
    left: FloatArray
    """(envs, contents) the share of its life that each one's version has left."""
    lifetime: int
    """Or 0."""
    by_rule: bool
    """Whether there is a macro cache that follows its rule."""


@kernel
def _recount(feedback: Feedback, world: World, env: int) -> None:
    """Bring the rows that have just been given to other contents into line with the tallies."""
    by_user, at_macro = feedback.by_user[env], feedback.at_macro[env]
    exposure, requests = feedback.exposure[env], world.requests
    replaced, crossed = world.caches.replaced[env], world.caches.crossed[env]
    for row in range(len(replaced)):
        if replaced[row]:
            for user in range(len(by_user) if by_user.size else 0):
                by_user[user, row] = 0
            for cell in range(len(exposure) if exposure.size else 0):
                exposure[cell, row] = 0
            if at_macro.size:
                at_macro[1, row] = 0
                for cell in range(len(crossed) - 1):
                    at_macro[1, row] += world.tallies.slow[env, cell, row]
                    crossed[-1, row] = max(crossed[-1, row], crossed[cell, row])
    for i in range(requests.total[env] if by_user.size else 0):
        user, row = requests.user[env, i], requests.row[env, i]
        if row >= 0 and replaced[row]:
            by_user[user, row] += (
                world.tallies.last[env, world.network.links[env, user, 0], row] > 0
            )


class FullUpkeep(Upkeep):
    """With counts by user or of hits alone, a macro cache, or versions that expire."""

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        left = np.zeros((num_envs, config.num_contents), np.float32)
        lifetime = config.lifetime_slots or 0
        by_rule = config.num_caches > config.num_deciding
        self.state = Books(new_feedback(config, num_envs), left, lifetime, by_rule)

    def start(self, world: World, contents: IntArray, envs: IntArray) -> None:
        feedback, left, lifetime, _ = self.state
        for counts in feedback:
            counts[envs] = 0
        for env in envs if lifetime else ():
            expire(world.caches, contents[env], lifetime, world.keys[env], 0, env, left[env])

    @staticmethod
    @kernel
    def count(state: Books, world: World, env: int) -> None:
        feedback, tallies, caches = state.feedback, world.tallies, world.caches
        last, sources = tallies.last[env], sources_in(world.service, env)
        clear(last)
        follow_requests(feedback, sources, world.requests, caches, last, env)
        if feedback.exposure.size:
            clear(caches.crossed[env])
            average(tallies.fast[env], last, tallies.fast_rate)
            average(tallies.slow[env], last, tallies.slow_rate)
            average(feedback.exposure[env], caches.placement[env], tallies.slow_rate)
        else:
            tally(tallies, world.requests, world.network.in_reach[env], env)
        average(feedback.at_macro[env, 1:], feedback.at_macro[env, :1], tallies.slow_rate)

    @staticmethod
    @kernel
    def renew(state: Books, world: World, contents: IntArray, env: int) -> None:
        caches, key, slot = world.caches, world.keys[env], world.slots[env]
        _recount(state.feedback, world, env)
        if state.lifetime:
            expire(caches, contents[env], state.lifetime, key, slot, env, state.left[env])
        if state.by_rule:
            keep_most_asked(caches, state.feedback.at_macro[env, 1], world.coded, env)

    def revealed(self) -> dict[str, FloatArray]:
        feedback, left, lifetime, _ = self.state
        parts = {"user_requests": feedback.by_user, "exposure": feedback.exposure}
        shown = {name: part for name, part in parts.items() if part.size}
        return shown | {"time_left": left} if lifetime else shown


def new_upkeep(config: SmallCellConfig, num_envs: int) -> Upkeep:
    more = config.observe_users or config.macro_cache_size or config.lifetime_slots
    return FullUpkeep(config, num_envs) if more or not config.observe_misses else Upkeep()
