"""Algorithm 1 of Li et al.: all devices move a little toward their best responses, repeatedly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from baselines.games.evolutionary.response import best_responses
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel
from cache_envs.models.d2d.game import Game
from cache_envs.models.d2d.theory import encounter_probability, requests_served

Response = Callable[[FloatArray], FloatArray]
"""From all devices' (users, contents) strategies to their best responses."""

REVERSAL = 0.5
"""A pull that undoes more than this share of the one before shows that the step is too long."""
RECOVERY = 1.05


@dataclass(frozen=True)
class Evolution:
    placement: FloatArray
    """(users, contents) caching probabilities, X. They are a fixed point only if `converged`."""
    history: list[float]
    """In each round, the furthest that a probability lies from its best response."""
    converged: bool

    @property
    def share(self) -> FloatArray:
        """(contents,) fraction of devices that hold each content, η."""
        share: FloatArray = self.placement.mean(axis=0)
        return share


@kernel
def _measure_pull(placement: FloatArray, best: FloatArray, pull: FloatArray) -> tuple[float, bool]:
    """Update `pull` to best - placement. Returns its largest entry, and whether it turned back."""
    residual, along, length = 0.0, 0.0, 0.0
    for user in range(len(pull)):
        for f in range(pull.shape[1]):
            new, old = best[user, f] - placement[user, f], pull[user, f]
            residual, along, length = max(residual, abs(new)), along + new * old, length + old * old
            pull[user, f] = new
    return residual, along < -REVERSAL * length


def evolve(
    respond: Response, start: FloatArray, damping: float, tolerance: float, max_iterations: int
) -> Evolution:
    """Repeat X ← γ·X + (1 - γ)·respond(X) until respond(X) itself is within `tolerance` of X.

    The step 1 - γ is halved whenever the strategies swing back and forth, and then grows back.
    """
    placement, pull = np.array(start, np.float64), np.zeros(start.shape)
    history: list[float] = []
    step = 1 - damping
    for _ in range(max_iterations):
        residual, swinging = _measure_pull(placement, respond(placement), pull)
        history.append(residual)
        if residual <= tolerance:
            return Evolution(placement, history, True)
        step = step / 2 if swinging else min(step * RECOVERY, 1 - damping)
        placement += step * pull
    return Evolution(placement, history, False)


def selfish_response(game: Game) -> Response:
    """Each device maximises its own utility (7), and takes η as given."""
    config, prices = game.config, np.zeros((len(game.capacities), 2))

    def respond(placement: FloatArray) -> FloatArray:
        share = placement.mean(axis=0)
        met = encounter_probability(share, config.neighbours)
        served = requests_served(share, game.popularity, config.neighbours)
        saving = met * config.d2d_cost + (1 - met) * config.cellular_cost - config.local_cost
        worth = game.popularity * saving + (config.sharing_reward - config.privacy_cost) * served
        devices, drain = (game.cache_costs, game.capacities), config.sending_energy * served
        return best_responses(worth[None], game.sizes, *devices, drain, config.energy_limit, prices)

    return respond


def find_equilibrium(game: Game, damping: float | None = None) -> Evolution:
    """Algorithm 1 from empty caches, by default with the config's γ."""
    config, empty = game.config, np.zeros((len(game.capacities), len(game.sizes)))
    damping = config.damping if damping is None else damping
    return evolve(selfish_response(game), empty, damping, config.tolerance, config.max_iterations)
