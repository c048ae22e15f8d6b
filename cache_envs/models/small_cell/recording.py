"""A whole episode's requests and their sources, which no action can change."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.expiry import first_renewals
from cache_envs.models.small_cell.cost.serving import sources_in
from cache_envs.models.small_cell.cost.sources import Sources


class Recording(NamedTuple):
    """One entry per request, in order of time. Those of a warm-up are left out."""

    slot: IntArray
    content: IntArray
    """The row, or on a trace the content itself."""
    size: FloatArray
    renewal: IntArray
    """The first slot in which its content has a new version. Without a lifetime, 0."""
    sources: Sources
    """With the wires of the first slot."""

    def where(self, chosen: IntArray | slice) -> "Recording":
        columns = self.slot[chosen], self.content[chosen], self.size[chosen], self.renewal[chosen]
        return Recording(*columns, self.sources.where(chosen))


def record(model: Any) -> Recording:
    """Play the episode that the first copy of a `SmallCellModel` has started, with empty caches."""
    world, requests = model.world, model.world.requests
    slots: list[tuple[Any, ...]] = []
    nothing = np.full((model.num_envs, model.action.size), -1, np.float32)
    for slot in range(-model.unscored, model.horizon - model.unscored):
        model.step(nothing)
        if slot < 0:
            continue
        total = requests.total[0]
        content = model.source.contents(world, world.slots - 1, 0, np.arange(total)).astype(
            np.int64
        )
        sources = sources_in(world.service, 0).where(requests.user[0, :total])
        if not slots:
            wires = sources.wire.copy(), sources.price.copy()
        sizes = requests.size[0, :total].astype(float)
        slots.append((np.full(total, slot), content, sizes, *sources[:3]))
    when, content, size, cache, radio, airtime = map(np.concatenate, zip(*slots, strict=True))
    lifetime = model.config.lifetime_slots or 1
    renewal = (first_renewals(world.keys[:1], content, lifetime) - model.unscored) % lifetime
    return Recording(when, content, size, renewal, Sources(cache, radio, airtime, *wires))
