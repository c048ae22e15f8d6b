"""Policies for `D2DCaching-v0`."""

from abc import abstractmethod

from pydantic import Field

from baselines.games.evolutionary.certificate import certify
from baselines.games.evolutionary.optimum import is_convex, social_optimum
from baselines.games.evolutionary.rivals import most_popular, random_uniform
from baselines.games.evolutionary.solver import find_equilibrium
from baselines.games.stationary import Stationary
from baselines.policy import Knobs
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import Game
from cache_envs.settings import Settings

INSTANCE = ("popularity", "sizes", "cache_costs", "capacities")


class Placer(Stationary[D2DConfig, Knobs]):
    instance = INSTANCE

    @abstractmethod
    def place(self, game: Game) -> FloatArray:
        """(users, contents) caching probabilities."""

    def placement(self, observation: FloatArray) -> FloatArray:
        seen = self.layout.read(observation)
        return self.place(Game(self.config, *(seen[name] for name in INSTANCE)))


class EquilibriumKnobs(Settings):
    damping: float = Field(0.5, ge=0, lt=1)
    """γ. Less than the paper's reaches the same equilibrium in fewer rounds."""


class Evolutionary(Placer[EquilibriumKnobs]):
    """Every device plays its part of the certified equilibrium (Li et al.)."""

    knobs_type = EquilibriumKnobs

    def place(self, game: Game) -> FloatArray:
        found = find_equilibrium(game, self.knobs.damping)
        if not (found.converged and certify(game, found.placement).accepts):
            raise InputError(
                f"the solver found no equilibrium in {len(found.history):,} rounds; raise "
                "max_iterations, or lower tolerance if it stopped before that limit"
            )
        return found.placement


class SocialOptimum(Placer[Settings]):
    """Devices hold what lowers their mean cost most, whatever it costs each of them."""

    def place(self, game: Game) -> FloatArray:
        if not is_convex(self.config):
            raise InputError(
                "social-optimum needs sharing to cost no more than the base station does; "
                "lower privacy_cost, or leave this policy out"
            )
        found = social_optimum(game)
        if not found.converged:
            raise InputError(
                f"no optimum was found in {len(found.history):,} rounds; raise max_iterations"
            )
        return found.placement


class MostPopular(Placer[Settings]):
    """Every device holds the most popular contents."""

    def place(self, game: Game) -> FloatArray:
        return most_popular(game)


class RandomUniform(Placer[Settings]):
    """Every device fills its room with contents drawn uniformly."""

    def place(self, game: Game) -> FloatArray:
        return random_uniform(game)
