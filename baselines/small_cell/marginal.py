"""The expected cost of serving the estimated demand, as planners reckon it."""

import numpy as np

from baselines.small_cell.planning import Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.models.small_cell.prices import Prices


@compiled
def miss_prices(scene: Scene, prices: Prices) -> FloatArray:
    """(cells,) cost of one more mean content over each backhaul, at its present expected load."""
    missed = np.zeros(len(scene.capacities))
    for user in range(len(scene.links)):
        home = scene.links[user, 0]
        for j in range(len(scene.sizes)):
            missing = 1.0
            for k in range(scene.links.shape[1]):
                if scene.links[user, k] >= 0:
                    missing -= scene.placement[scene.links[user, k], j]
            requested = scene.share[user] * scene.demand[home, j] * scene.sizes[j]
            missed[home] += requested * max(missing, 0.0)
    stretch = 1 + (1 + 2 * missed) * prices.crossing_seconds / prices.slot_seconds
    return prices.backhaul + prices.delay * prices.crossing_seconds * stretch


@kernel
def add_gain(
    scene: Scene,
    placement: FloatArray,
    user: int,
    cell: int,
    order: IntArray,
    delay_price: float,
    miss_price: float,
    missing: FloatArray,
    gain: FloatArray,
) -> None:
    """Add what one user would save a slot, per unit of size, if `cell` held a content whole.

    The cell then serves all that faster links leave, in place of slower links and the backhaul.

    Args:
        order: (max_links,) the user's links, fastest first.
        missing: (contents,) room to work in.
        gain: (contents,) added to.
    """
    demand, own = scene.demand[scene.links[user, 0]], -1.0
    missing[:] = 1
    for k in order:
        other = scene.links[user, k]
        if other == cell:
            own = scene.airtime[user, k]
        elif other >= 0:
            slower = scene.airtime[user, k] - own if own >= 0 else 0.0
            saving = scene.share[user] * delay_price * slower
            for j in range(len(gain)):
                piece = min(missing[j], placement[other, j])
                gain[j] += demand[j] * piece * saving
                missing[j] -= piece
    saving = scene.share[user] * (miss_price + delay_price * (scene.airtime[user, 0] - own))
    for j in range(len(gain)):
        gain[j] += demand[j] * missing[j] * saving
