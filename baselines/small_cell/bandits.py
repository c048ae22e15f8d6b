"""Each cell as a combinatorial bandit, whose arms are the contents and whose reward is their hits.

Where misses are observed, every arm reports in every slot, and these policies use that too.
"""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from baselines.policy import observation_rng
from baselines.small_cell.filling import fill
from baselines.small_cell.remembering import Remembering
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.observe.central import units
from cache_envs.settings import Settings


class BanditKnobs(Settings):
    discount: float = Field(1.0, gt=0, le=1)
    """Weight of each slot against the next. 1 forgets nothing, as in the papers."""
    pooling: float = Field(0.0, ge=0, le=1)
    """Weight of the other cells' experience in a cell's own."""
    guard: float = Field(0.0, ge=0)
    """Bonus, as a share of its index, for a content that needs no fetch."""
    interval: int = Field(1, ge=1)
    """Slots between choices."""


class IndexKnobs(BanditKnobs):
    exploration: float = Field(1.0, gt=0)
    """Factor on the paper's confidence radius, posterior spread or noise."""


class EpsilonKnobs(BanditKnobs):
    epsilon: float = Field(0.05, ge=0, le=1)
    """Chance that a choice is random."""


SEARCH: dict[str, Any] = {
    "discount": (0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 1.0),
    "pooling": (0.0, 0.03, 0.1, 0.3, 1.0),
    "guard": (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0, 64.0),
    "interval": (1, 2, 5, 10),
}
INDEX_SEARCH = SEARCH | {"exploration": (0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 2.0)}

Knobs = TypeVar("Knobs", bound=BanditKnobs)


class Arms(NamedTuple):
    """(cells, contents) each, discounted."""

    requests: FloatArray
    plays: FloatArray
    """The slots in which those could be seen."""
    noise: FloatArray
    """A standard normal draw that lasts for the episode."""

    @property
    def means(self) -> FloatArray:
        """Requests a slot. An arm that was never played has a mean above all others."""
        return np.asarray((self.requests + 1e-6 * (2 + np.tanh(self.noise))) / (self.plays + 1e-12))


class Bandit(Remembering[Knobs]):
    """Holds the contents with the highest `index`."""

    layers = len(Arms._fields)
    knobs_type: ClassVar[type[Settings]] = IndexKnobs
    search: ClassVar[dict[str, Any]] = INDEX_SEARCH

    @abstractmethod
    def index(self, arms: Arms, load: float, rng: np.random.Generator) -> FloatArray:
        """(cells, contents), given a mean cell's requests in a slot."""

    def decide(
        self, seen: dict[str, FloatArray], memory: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        config, knobs, fractions = self.config, self.knobs, seen["placement"].copy()
        arms = memory.reshape(len(memory), self.layers, *fractions.shape[1:])
        arms, slots = arms * (1 - seen["replaced"][:, None, None]), arms[:, 1].max(axis=2)
        requests, plays = seen["requests"], np.maximum(fractions, seen["requests"].clip(0, 1) == 1)
        if config.observe_misses:
            arms[:, 1] = slots[..., None]
            plays[:] = memory.any(axis=(1, 2), keepdims=True)
            requests[:, config.num_cells :] = requests.sum(axis=1, keepdims=True)
        arms[:, :2] = knobs.discount * arms[:, :2] + np.stack([requests, plays], axis=1)
        bonus = 1 + knobs.guard * np.minimum(fractions + seen["crossed"], 1)
        load = units(config).requests
        for env, (*counts, noise) in enumerate(arms):
            rng = observation_rng(np.concatenate([part[env].ravel() for part in seen.values()]))
            noise[noise == 0] = rng.standard_normal(np.count_nonzero(noise == 0))
            waiting = config.observe_misses and not counts[0].any()
            if (round(seen["clock"][env]) - 1) % knobs.interval == 0 and not waiting:
                asked, played = (own + knobs.pooling * (own.sum(axis=0) - own) for own in counts)
                index = self.index(Arms(asked, played, noise), load, rng) * bonus[env]
                room = seen["sizes"][env], seen["capacities"][env]
                fractions[env] = fill(index, *room, config.coded)
        return fractions, arms.reshape(memory.shape)


class UpperConfidenceBound(Bandit[IndexKnobs]):
    """Combinatorial UCB: holds what may be most requested (Chen, Wang and Yuan, 2013)."""

    def index(self, arms: Arms, load: float, rng: np.random.Generator) -> FloatArray:
        slots = 1 + arms.plays.max(axis=1, keepdims=True)
        radius = np.sqrt(1.5 * np.log(slots) / (arms.plays + 1e-12))
        return np.asarray(arms.means + self.knobs.exploration * load * radius)


class Thompson(Bandit[IndexKnobs]):
    """Holds the best of a draw from each content's gamma posterior (Wang and Chen, 2018)."""

    def index(self, arms: Arms, load: float, rng: np.random.Generator) -> FloatArray:
        """The prior is exponential, with the mean of a content that is just worth holding."""
        spread, room = self.knobs.exploration**2, self.config.cache_capacities[:, None]
        return rng.gamma((1 + arms.requests) / spread, spread / (room / load + arms.plays))


class EpsilonGreedy(Bandit[EpsilonKnobs]):
    """Holds the best so far, or by chance a random set (Blasco and Gündüz, 2014)."""

    knobs_type = EpsilonKnobs
    search: ClassVar[dict[str, Any]] = SEARCH | {"epsilon": (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)}

    def index(self, arms: Arms, load: float, rng: np.random.Generator) -> FloatArray:
        """A random set is drawn on so wide a scale that the guard cannot sway it."""
        exploring = rng.random((len(arms.plays), 1)) < self.knobs.epsilon
        return np.where(exploring, np.exp(600 * rng.random(arms.plays.shape)), arms.means)


class PerturbedLeader(Bandit[IndexKnobs]):
    """Follows the counts plus one lasting draw of noise (Mukhopadhyay and Sinha, 2021)."""

    needs_misses = True

    def index(self, arms: Arms, load: float, rng: np.random.Generator) -> FloatArray:
        total, contents = arms.requests.sum(axis=1, keepdims=True), max(arms.noise.shape[1], 2)
        rate = np.sqrt(total / self.config.cache_capacities[:, None])
        rate /= (4 * np.pi * np.log(contents)) ** 0.25
        return np.asarray(arms.requests + self.knobs.exploration * rate * arms.noise)
