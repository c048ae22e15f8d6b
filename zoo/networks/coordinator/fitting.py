"""A differentiable layer that turns scores into a placement that fits."""

import numpy as np
import torch
from torch import Tensor

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel
from cache_envs.models.small_cell.cost.projection import find_level

TOLERANCE = 1e-7
"""Where many levels fill a cache alike, aiming just above its room picks the lowest."""


@kernel
def _find_levels(
    scores: FloatArray,
    free: FloatArray,
    toll: FloatArray,
    sizes: FloatArray,
    rooms: FloatArray,
    levels: FloatArray,
) -> None:
    for batch in range(len(rooms)):
        for cell in range(rooms.shape[1]):
            row, own = scores[batch, cell], (free[batch, cell], toll[batch, cell])
            room = np.float64(rooms[batch, cell]) * (1 + 2 * TOLERANCE)
            levels[batch, cell] = find_level(row, sizes[batch], room, TOLERANCE, None, 1.0, own)


def fit(scores: Tensor, free: Tensor, toll: Tensor, sizes: Tensor, rooms: Tensor) -> Tensor:
    """Scores less one level for each cell, so that their parts between 0 and 1 fill its room.

    The result is not clipped to that range, so it also says how far an entry is from changing.

    Args:
        scores: (batch, cells, contents)
        free: the same shape. Beyond this fraction, a score must first pay the `toll`.
        toll: (batch, cells, 1)
        sizes: (batch, contents)
        rooms: (batch, cells)
    """

    def shifted(level: Tensor) -> Tensor:
        above = scores - level
        return torch.maximum(torch.minimum(above, free), above - toll)

    def plain(tensor: Tensor) -> FloatArray:
        return np.array(tensor.detach().cpu().numpy(), np.float32, order="C")

    levels = np.empty(rooms.shape, np.float32)
    tolls = plain(toll.expand_as(scores))
    _find_levels(plain(scores), plain(free), tolls, plain(sizes), plain(rooms), levels)
    level = torch.as_tensor(levels, device=scores.device).unsqueeze(-1)
    first = shifted(level)
    if not first.requires_grad:
        return first
    # The level moves so as to keep the used room as it is, which gives its gradient.
    used = (first.clamp(0, 1) * sizes.unsqueeze(1)).sum(-1, keepdim=True)
    moving = ((first > 0) & (first < 1) & (first != free)) * sizes.unsqueeze(1)
    slope = moving.sum(-1, keepdim=True)
    return shifted(level + (used - used.detach()) * (level > 0) * (slope > 0) / (slope + 1e-9))
