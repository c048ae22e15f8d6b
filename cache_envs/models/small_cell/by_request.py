"""A slot that has been served, request by request."""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, kernel, with_fixed_types
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.prices import Prices, stretched
from cache_envs.models.small_cell.cost.serving import Requests, Service, sources_in
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.world import World


@with_fixed_types
@kernel
def _itemise(
    prices: Prices,
    service: Service,
    requests: Requests,
    caches: Caches,
    counts: IntArray,
    labels: IntArray,
    figures: FloatArray,
) -> None:
    """Follow each request along its sources, at the loads that `charge` has found."""
    at, origin = 0, service.carried.shape[2] - 1
    for env in range(len(counts)):
        sources, busy = sources_in(service, env), service.radio_seconds[env]
        for i in range(counts[env]):
            user, row, size = U(requests.user[env, i]), requests.row[env, i], requests.size[env, i]
            home, missing, delay, airtime = sources.radio[user, U(origin)], 1.0, 0.0, 0.0
            for k in range(origin + 1):
                cell, piece = sources.cache[user, k], missing
                load = service.carried[env, U(home), k]
                if k < origin:
                    held = caches.placement[env, U(max(cell, 0)), U(max(row, 0))]
                    piece = min(missing, held * (min(cell, row) >= 0))
                    missing -= piece
                else:
                    load += caches.fetched[env, U(home)]
                on_air, wire = piece * size * sources.airtime[user, k], sources.wire[k]
                delay += stretched(prices, on_air, busy[U(sources.radio[user, k])])
                delay += stretched(prices, piece * size * wire, load * wire)
                airtime += on_air
            labels[0, at], labels[1, at], labels[2, at], labels[3, at] = env, i, user, home
            figures[0, at], figures[1, at], figures[2, at] = size, delay, airtime
            figures[3, at] = missing
            at += 1


def list_requests(world: World, source: RequestSource, counts: IntArray) -> dict[str, Any]:
    """Arrays with an entry for each request, of one copy after another.

    Args:
        counts: (envs,) each copy's requests, or 0 to leave it out.
    """
    labels, figures = np.empty(shape := (4, counts.sum()), np.int64), np.empty(shape)
    _itemise(world.prices, world.service, world.requests, world.caches, counts, labels, figures)
    (env, place, user, cell), (size, delay, airtime, missed) = labels, figures
    return {
        "env": env,
        "user": user,
        "cell": cell,
        "content": source.contents(world, world.slots, env, place),
        "bits": size * world.content_bits,
        "delay_seconds": delay,
        "airtime_seconds": airtime,
        "missed": missed,
    }
