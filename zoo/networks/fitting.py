"""A differentiable layer that turns scores into a placement that fits."""

import numpy as np
import torch
from torch import Tensor

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel


@kernel
def _find_levels(
    scores: FloatArray,
    free: FloatArray,
    toll: FloatArray,
    sizes: FloatArray,
    rooms: FloatArray,
    levels: FloatArray,
) -> None:
    """By bisection, the lowest level of 0 or more at which each (batch, cells) row fits."""
    zero, one = np.float32(0), np.float32(1)
    for batch, cell in np.ndindex(rooms.shape):
        row, cheap, size = scores[batch, cell], free[batch, cell], sizes[batch]
        low, high, extra = zero, zero, toll[batch, cell, 0]
        for j in range(len(row)):
            high = max(high, row[j])
        for _ in range(16):
            level, used = (low + high) * np.float32(0.5), zero
            for j in range(len(row)):
                above = row[j] - level
                held = max(min(above, cheap[j]), min(above - extra, one))
                used += size[j] * max(held, zero)
            low, high = (level, high) if used > rooms[batch, cell] else (low, level)
        levels[batch, cell] = high if low > 0 else zero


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
    _find_levels(plain(scores), plain(free), plain(toll), plain(sizes), plain(rooms), levels)
    level = torch.as_tensor(levels, device=scores.device).unsqueeze(-1)
    first = shifted(level)
    if not first.requires_grad:
        return first
    # The level moves so as to keep the used room as it is, which gives its gradient.
    used = (first.clamp(0, 1) * sizes.unsqueeze(1)).sum(-1, keepdim=True)
    moving = ((first > 0) & (first < 1) & (first != free)) * sizes.unsqueeze(1)
    slope = moving.sum(-1, keepdim=True)
    return shifted(level + (used - used.detach()) * (level > 0) * (slope > 0) / (slope + 1e-9))
