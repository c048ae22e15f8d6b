"""The projection onto a cache's capacity, in torch."""

import torch
from torch import Tensor

BITS = 16
"""To which the search finds a level."""
TOLERANCE = 1e-5
"""A cache is just full if it is within this share of its capacity."""


class Projection:
    """Lowers each cache's scores by one level, 0 or more, until its fractions fit.

    A fraction is its score less the level, kept between 0 and `most`. Like the `sizes`, these are
    (..., entries), and the `capacity` is (..., 1).
    """

    def __init__(self, most: Tensor, sizes: Tensor, capacity: Tensor) -> None:
        self.most, self.sizes, self.capacity = most, sizes, capacity
        self.zero, self.largest = torch.zeros_like(capacity), (sizes * most).detach()
        self.full, self.overfull = (1 - TOLERANCE) * capacity, (1 + TOLERANCE) * capacity
        # On few entries an operation's time is all overhead, so more levels are tried at once.
        self.bits = 4 if self.largest.numel() <= 2000 else 2
        self.tried = torch.arange(1, 2**self.bits, device=sizes.device).to(sizes)
        self.tried = self.tried.view(-1, *[1] * capacity.ndim)

    def __call__(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        """The fractions, and the level."""
        sizes, zero, wanted = self.sizes, self.zero, self.sizes * scores.detach()
        binds = wanted.clamp(zero, self.largest).sum(-1, True) > self.overfull
        level = highest = scores.detach().amax(-1, True).where(binds, zero)
        for bits in range(self.bits, BITS + 1, self.bits):  # It ends just above the right level.
            levels = level.addcmul(self.tried, highest, value=-(0.5**bits))
            used = wanted.addcmul(sizes, levels, value=-1).clamp_(zero, self.largest).sum(-1, True)
            level = level.addcmul(used.lt_(self.full).sum(0), highest, value=-(0.5**bits))

        # From there the fractions are linear in the level, which gives the rest and the gradient.
        fractions = (above := scores - level).clamp(zero, self.most)
        moving = (fractions == above).to(scores)
        free = self.capacity - (sizes * fractions).sum(-1, True)
        slope = (sizes * moving).sum(-1, True).clamp(min=1e-6)
        drop = (free / slope).clamp(max=0.01).where(binds, zero)  # Bounded, in case none moves.
        return fractions.addcmul(moving, drop), level - drop


class PenalisedProjection(Projection):
    """A fraction has two parts: what is at hand, and the rest, whose score first pays a penalty."""

    def __init__(self, at_hand: Tensor, sizes: Tensor, capacity: Tensor) -> None:
        self.at_hand, self.exists = at_hand, sizes.sign()
        most = torch.cat([at_hand, 1 - at_hand], dim=-1)
        super().__init__(most, torch.cat([sizes, sizes], dim=-1), capacity)

    def fit(self, scores: Tensor, penalty: Tensor) -> Tensor:
        parts, _ = self(torch.cat([scores, scores - penalty - self.at_hand], dim=-1))
        return torch.add(*parts.chunk(2, dim=-1)) * self.exists
