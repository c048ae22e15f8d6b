"""One cell's best response, as a check of any policy."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.nash.game import stage_game
from baselines.games.nash.solver import best_response
from baselines.games.nash.strategy import SEARCH, NashKnobs
from baselines.games.responder import Responder
from baselines.policy import as_action
from baselines.small_cell.estimate import in_effect
from baselines.small_cell.forecast import ForecastKnobs, look_ahead
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import Scene, prices_at, read_scenes, scene_in
from baselines.small_cell.schedule import Outlook, schedule
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import new_caches, place
from cache_envs.models.small_cell.cost.prices import Prices, prices

MOST_AHEAD = 200
"""Most slots that a deviator schedules. Otherwise it looks half a day ahead."""


class ResponderKnobs(ForecastKnobs, NashKnobs):
    window: int = Field(1, ge=1, le=10_000)
    """Slots that it looks ahead, under a daily cycle or shot noise."""


def best_schedule(
    scene: Scene, outlook: Outlook, prices: Prices, cell: int, coded: bool
) -> FloatArray:
    """(contents,) the first slot of `lookahead`'s schedule for one cell and its own users alone.

    It expects the other cells to keep their placement in the scene.
    """
    offers = list_offers(scene, prices, outlook.miss_price)
    own = offers._replace(share=offers.share * (offers.homes == cell))
    return np.asarray(schedule(scene, own, prices, outlook, np.array([cell]), coded)[cell])


class SelfishCell(Responder[SmallCellConfig, ResponderKnobs]):
    """Each slot, the best response to what the other cells are about to hold."""

    equilibrium = "nash"
    knobs_type = ResponderKnobs
    search: ClassVar[dict[str, Any]] = SEARCH

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: ResponderKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.idle_prices, self.caches = prices(config), new_caches(config, 1)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return in_effect(cls.search, cls.knobs_type, config)

    def variants(self) -> list[dict[str, Any]]:
        """Another patience, a steadier estimate, and where the future differs, looking ahead."""
        config, knobs = self.config, self.knobs
        found: list[dict[str, Any]] = [
            {"patience": 8.0 if knobs.patience < 4 else 1.0},
            {"patience": 2.0, "recency": 0.0, "pooling": 0.5 if knobs.pooling < 0.5 else 1.0},
        ]
        if config.demand == "shot-noise":
            found.append({"patience": 8.0, "window": 16, "discount": 0.8})
        elif config.day_slots > 1:
            window = min(config.day_slots // 2, MOST_AHEAD)
            found.append({"window": window, "discount": 1 - 1 / window, "habit": 0.95})
        return found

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
        config, knobs, seen = self.config, self.knobs, self.layout.read(observations)
        scenes = read_scenes(seen, config, knobs)
        for env, player in enumerate(players.tolist()):
            if player == config.num_cells:  # The macro cache has no cost of its own.
                continue
            scene, outlook = scene_in(scenes, env), None
            held, now = scene.placement.copy(), self._prices(observations[env])
            held[: len(actions[env])] = self.carried_out(observations[env], actions[env])
            if knobs.window > 1:
                own = {name: part[env] for name, part in seen.items()}
                scene, outlook = look_ahead(scene, own, config, self.idle_prices, knobs)
            if outlook is None:
                game = stage_game(scene, now, knobs.patience, config.coded)
                best = best_response(game, held, np.flatnonzero(game.homes == player), player)
            else:
                best = best_schedule(
                    scene._replace(placement=held), outlook, now, player, config.coded
                )
            actions[env, player] = as_action(best[None])[0]
