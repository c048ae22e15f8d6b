"""The projection onto a cache's capacity, in torch."""

import torch
from torch import Tensor

BISECTIONS = 17
TOLERANCE = 1e-5
"""A cache is just full if it is within this share of its capacity."""
LARGEST_DROP = 0.01
"""Of the level after bisection, for when no fraction follows it there."""


def project(scores: Tensor, most: Tensor, sizes: Tensor, capacity: Tensor) -> tuple[Tensor, Tensor]:
    """Lower each cache's scores by one level, 0 or more, until its fractions fit.

    A fraction is its score less the level, kept between 0 and `most`.

    Args:
        scores: (..., entries), like `most` and `sizes`.
        capacity: (..., 1)

    Returns:
        The fractions, and the (..., 1) level.
    """
    zero, full = torch.zeros_like(capacity), (1 - TOLERANCE) * capacity
    with torch.no_grad():  # Bisection finds a level just above the right one.
        wanted, largest = sizes * scores, sizes * most

        def used(level: Tensor) -> Tensor:
            return wanted.addcmul(sizes, level, value=-1).clamp_(zero, largest).sum(-1, True)

        overfull = used(zero) > (1 + TOLERANCE) * capacity
        level = highest = scores.amax(-1, True).where(overfull, zero)
        for halvings in range(1, 1 + BISECTIONS):
            lower = level.sub(highest, alpha=0.5**halvings)
            level = lower.where(used(lower) < full, level)

    # From there the fractions are linear in the level, which gives the rest and the gradient.
    above = scores - level
    fractions = above.clamp(zero, most)
    moving = (fractions == above).to(scores)
    free, slope = capacity - (sizes * fractions).sum(-1, True), (sizes * moving).sum(-1, True)
    drop = (free / slope.clamp(min=1e-6)).clamp(max=LARGEST_DROP).where(overfull, zero)
    return fractions + moving * drop, level - drop


def project_with_penalty(
    scores: Tensor, penalty: Tensor, at_hand: Tensor, sizes: Tensor, capacity: Tensor
) -> Tensor:
    """The fractions that fit, if a score must pay a penalty to go beyond what is at hand."""
    scores = torch.cat([scores, scores - penalty - at_hand], dim=-1)
    most = torch.cat([at_hand, 1 - at_hand], dim=-1)
    parts, _ = project(scores, most, torch.cat([sizes, sizes], dim=-1), capacity)
    kept, fetched = parts.chunk(2, dim=-1)
    return (kept + fetched) * sizes.sign()
