"""The equilibrium as a policy, and one cell's best response as a check of any policy."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.nash.game import Game, stage_game
from baselines.games.nash.solver import best_response, take_turns
from baselines.games.responder import Responder
from baselines.policy import as_action
from baselines.small_cell.estimate import in_effect
from baselines.small_cell.planning import (
    ESTIMATE_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    prices_at,
    read_scenes,
    scene_in,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import new_caches, place
from cache_envs.models.small_cell.cost.prices import Prices, prices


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

    def game(self, scene: Scene) -> Game:
        return stage_game(scene, self.prices, self.knobs.patience, self.config.coded)

    def plan(self, scene: Scene) -> FloatArray:
        return take_turns(self.game(scene), scene.placement)[0]


class SelfishCell(Responder[SmallCellConfig, NashKnobs]):
    """Each slot, the exact best response to what the other cells are about to hold."""

    equilibrium = "nash"
    knobs_type = NashKnobs
    search: ClassVar[dict[str, Any]] = SEARCH

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: NashKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.idle_prices, self.caches = prices(config), new_caches(config, 1)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return in_effect(cls.search, cls.knobs_type, config)

    def _prices(self, observation: FloatArray) -> Prices:
        if "phase" not in self.layout.parts:
            return self.idle_prices
        phase = self.layout.views(observation)["phase"] * self.layout.parts["phase"].unit
        return prices_at(self.idle_prices, self.config, phase)

    def carried_out(self, observation: FloatArray, actions: FloatArray) -> FloatArray:
        seen, caches = self.layout.views(observation), self.caches
        for name in ("placement", "crossed", "sizes"):
            getattr(caches, name)[...] = seen[name]
        place(caches, 0, actions.ravel(), self.config.coded, self._prices(observation).fetch_limit)
        return np.array(caches.placement[0, : len(actions)], np.float64)

    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        changed = actions[None].copy()
        self.deviate(observation[None], changed, np.array([player]))
        return np.asarray(changed[0, player])

    def deviate(self, observations: FloatArray, actions: FloatArray, players: IntArray) -> None:
        scenes = read_scenes(self.layout.read(observations), self.config, self.knobs)
        for env, player in enumerate(players.tolist()):
            if player == self.config.num_cells:  # The macro cache has no cost of its own.
                continue
            scene, now = scene_in(scenes, env), self._prices(observations[env])
            game = stage_game(scene, now, self.knobs.patience, self.config.coded)
            held = scene.placement.copy()
            held[: len(actions[env])] = self.carried_out(observations[env], actions[env])
            best = best_response(game, held, np.flatnonzero(game.homes == player), player)
            actions[env, player] = as_action(best[None])[0]
