"""One slot, from the action to the next observation."""

from collections.abc import Callable
from functools import cache
from typing import Any

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel, with_fixed_types
from cache_envs.models.small_cell.cost.placing import place
from cache_envs.models.small_cell.cost.prices import slowed
from cache_envs.models.small_cell.cost.serving import add_up, charge, serve, sources_in, write_row
from cache_envs.models.small_cell.cost.sources import fill_sources
from cache_envs.models.small_cell.keys import FADING, slot_key
from cache_envs.models.small_cell.network.movement import Movement
from cache_envs.models.small_cell.network.radio import connect, fade
from cache_envs.models.small_cell.observe.central import observe
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.totals import metrics_of
from cache_envs.models.small_cell.upkeep import Upkeep
from cache_envs.models.small_cell.world import World

DRAW, PLACE, SERVE, ADVANCE, OBSERVE = 1, 2, 4, 8, 16
"""The stages of a slot, as bits. No action bears on the first, and it may be done twice."""
WHOLE_SLOT = DRAW | PLACE | SERVE | ADVANCE | OBSERVE


@cache
def step_kernel(
    source: type[RequestSource], movement: type[Movement], upkeep: type[Upkeep]
) -> Callable[..., None]:
    """The step, compiled with one source of requests, one way of moving, and one upkeep."""
    count, renew = upkeep.count, upkeep.renew
    arrive, advance, show, move = source.arrive, source.advance, source.show, movement.move

    def step(
        world: World,
        demand: Any,
        moves: Any,
        books: Any,
        contents: IntArray,
        regions: IntArray,
        stages: IntArray,
        actions: FloatArray,
        observations: FloatArray,
        metrics: FloatArray,
        first: int,
        stop: int,
    ) -> None:
        """Go through each copy's `stages`, in the copies from `first` to `stop`.

        `demand`, `moves` and `books` are the `state` of the source, the movement and the upkeep.
        """
        radio, network, caches, service = world.radio, world.network, world.caches, world.service
        requests, tallies, radios = world.requests, world.tallies, network.airtime.shape[1]
        for env in range(first, stop):
            key, slot = world.keys[env], world.slots[env]
            if stages[env] & DRAW:
                arrive(demand, world, regions[env], env)
            slowness = world.slowness[requests.phase[env]]
            prices, sources = slowed(world.prices, slowness), sources_in(service, env)
            if stages[env] & DRAW:
                fade(radio, network, env, slot_key(key, FADING, slot))
                fill_sources(network.links[env], network.airtime[env], prices, sources)
            if stages[env] & PLACE:
                limit = prices.slot_seconds / prices.crossing_seconds
                place(caches, env, actions[env], world.coded, limit)
            if stages[env] & SERVE:
                served = serve(sources, radios, caches, requests, service.sent[env], env)
                waited = charge(prices, sources, caches, service, env)
                shares, neighbour = world.wire_shares, network.neighbour[env]
                totals = add_up(served, waited, shares, slowness, caches, service, neighbour, env)
                write_row(totals, service.totals[env])
                write_row(metrics_of(totals, world.weighted, world.content_bits), metrics[env])
            if stages[env] & ADVANCE:
                count(books, world, env)
                slot = world.slots[env] = slot + 1
                advance(demand, world, env)
                renew(books, world, contents, env)
                if move(moves, network.users[env], env, key, slot):
                    connect(radio, network, env)
            if stages[env] & OBSERVE:
                seen = observations[env]
                written = observe(world.units, network, caches, tallies, slot, env, seen)
                show(demand, world, env, seen[written:])

    step.__qualname__ = f"step_{source.__name__}_{movement.__name__}_{upkeep.__name__}"
    return with_fixed_types(kernel(step))
