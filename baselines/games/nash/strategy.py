"""The equilibrium as a policy."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.nash.game import Game, stage_game
from baselines.games.nash.solver import take_turns
from baselines.small_cell.planning import ESTIMATE_SEARCH, Planner, PlannerKnobs, Scene
from cache_envs.arrays import FloatArray
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig


class NashKnobs(PlannerKnobs):
    patience: float = Field(2.0, gt=0)
    """Slots over which a fetch must pay for itself."""


SEARCH: dict[str, Any] = {
    **ESTIMATE_SEARCH,
    "patience": (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0),
}


class Nash(Planner[NashKnobs]):
    """An equilibrium of this environment's own game: no cell can lower its own expected cost."""

    knobs_type = NashKnobs
    checks_prices = True
    search: ClassVar[dict[str, Any]] = SEARCH

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: NashKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.no_equilibrium = np.zeros(1)
        """(envs,) 1 where the cells' best responses did not settle in the last slot."""

    def game(self, scene: Scene) -> Game:
        return stage_game(scene, self.prices, self.knobs.patience, self.config.coded)

    def plan(self, scene: Scene) -> FloatArray:
        placement, history = take_turns(self.game(scene), scene.placement)
        self.no_equilibrium[self.env] = history[-1] > 0
        return placement

    def act(self, observations: FloatArray) -> FloatArray:
        self.no_equilibrium = np.zeros(len(observations))
        return super().act(observations)
