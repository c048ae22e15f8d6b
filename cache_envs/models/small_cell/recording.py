"""A whole episode's requests and link speeds, which no action can change."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.sources import TraceSource


class Recording(NamedTuple):
    """One entry a request, in order of time."""

    slot: IntArray
    content: IntArray
    """The row, or on a trace the content itself."""
    size: FloatArray
    cells: IntArray
    """(requests, max_links) the cells in reach, fastest first, then -1."""
    airtime: FloatArray
    """(requests, max_links) seconds for a mean content from each; 0 where there is no link."""
    home: IntArray
    home_airtime: FloatArray

    def where(self, chosen: IntArray | slice) -> "Recording":
        return Recording._make(column[chosen] for column in self)


def record(model: Any) -> Recording:
    """Play the episode that the first copy of a `SmallCellModel` has started, with empty caches."""
    world, source = model.world, model.source
    nothing = np.full((model.num_envs, model.action.size), -1, np.float32)
    slots = []
    for slot in range(model.horizon):
        heard = world.network.heard[0, :, : model.config.max_links].copy()
        model.step(nothing)
        total = world.requests.total[0]
        user, content = world.requests.user[0, :total], world.requests.row[0, :total]
        if isinstance(source, TraceSource):
            log = source.replay.log
            content = log.content[log.starts[source.offsets[0] + slot] :][:total]
        order, airtime = world.service.order[0, user], world.service.airtime[0].T[user]
        cells = np.take_along_axis(heard[user], order, axis=1)
        slots.append(
            Recording(
                slot=np.full(total, slot),
                content=content.astype(np.int64),
                size=world.requests.size[0, :total].astype(float),
                cells=cells.astype(np.int64),
                airtime=np.where(cells >= 0, np.take_along_axis(airtime, order, axis=1), 0.0),
                home=heard[user, 0].astype(np.int64),
                home_airtime=airtime[:, 0],
            )
        )
    return Recording(*map(np.concatenate, zip(*slots, strict=True)))
