"""The model of `SocialCaching-v0`."""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import derive
from cache_envs.demand.social import society_bytes
from cache_envs.limits import view_bytes
from cache_envs.model import COMMON_METRICS, Continuous, FigureBase, Model, Players
from cache_envs.models.social.config import SocialConfig
from cache_envs.models.social.market import (
    Market,
    draw_market,
    draw_requests,
    expected_satisfaction,
    expected_times,
    grant,
    transfer_times,
)
from cache_envs.models.social.observation import observation_layout, player_layout
from cache_envs.models.social.picture import draw_market_state


class SocialModel(Model[SocialConfig]):
    """Cells ask providers for the videos that their users' friends share, to cut download time."""

    config_type = SocialConfig
    metrics = (*COMMON_METRICS, "satisfaction", "expected_satisfaction", "download_slots")
    size_cure = "lower num_cells, num_contents, num_providers, num_users or mean_friends"

    def __init__(self, config: SocialConfig, num_envs: int) -> None:
        super().__init__(config, num_envs)
        cells, videos = config.num_cells, config.num_contents
        self.layout = observation_layout(config)
        self.action = Continuous(cells * videos)
        self.horizon = config.horizon
        self.players: Players = Players("cell", cells, player_layout(config))
        self.markets: dict[int, Market] = {}
        self.keys, self.steps = np.zeros((2, num_envs), np.int64)
        self.empty_time = np.ones(num_envs)
        self.placement = np.zeros((num_envs, cells, videos), np.bool_)
        self.missed = np.zeros((num_envs, cells))

    @classmethod
    def memory_bytes(cls, config: SocialConfig, num_envs: int) -> int:
        cells, pairs = config.num_cells, config.num_cells * config.num_contents
        view = view_bytes(observation_layout(config).size, pairs, num_envs)
        tables = 24 * pairs + 12 * cells * (config.num_providers + config.num_categories)
        drawing = tables + 2 * society_bytes(config)
        return view + num_envs * (9 * pairs + 1000) + max(drawing, num_envs * 24 * pairs)

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        self.keys[envs] = keys
        self.steps[envs] = self.placement[envs] = self.missed[envs] = 0
        for env, key in zip(envs, keys, strict=True):
            self.markets[env] = draw_market(self.config, key)
            floor, gaps = expected_times(self.markets[env], self.config.num_requests)
            self.empty_time[env] = floor + gaps.sum()

    def cost_unit(self) -> float:
        return float(self.config.video_mbit * self.empty_time[0])

    def _state(self) -> dict[str, Any]:
        markets = [self.markets[env] for env in range(self.num_envs)]
        fields = {name: name for name in ("delivery_rate", "radio_rate", "residents")}
        return {"placement": self.placement} | {
            part: np.stack([getattr(market, name) for market in markets])
            for part, name in (fields | {"popularity": "estimate"}).items()
        }

    def redraw(self, keys: IntArray) -> None:
        self.keys[:] = keys

    def observe(self) -> FloatArray:
        return self.layout.write(self.num_envs, self._state())

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        wishes = actions.clip(-1, 1).reshape(self.placement.shape)
        metrics = np.array([self._serve(env, wishes[env]) for env in range(self.num_envs)])
        self.steps += 1
        return self.observe(), metrics

    def _serve(self, env: int, wishes: FloatArray) -> tuple[float, ...]:
        """Place, then serve one step's requests. A cell's requests share its links equally."""
        config, market, count = self.config, self.markets[env], self.config.num_requests
        held = self.placement[env] = grant(market, wishes, config.room, config.copies)
        requests = draw_requests(market, derive(self.keys[env], self.steps[env]), count)
        misses, crowd = requests * ~held, requests.sum(axis=1, keepdims=True)
        self.missed[env] = misses.sum(axis=1)
        hit, extra = transfer_times(market)
        radio, backhaul = (crowd**2 * hit).sum() / count, (crowd * misses * extra).sum() / count
        return (
            radio / self.empty_time[env],
            backhaul / self.empty_time[env],
            0.0,
            count,
            misses.sum(),
            1 - misses.sum() / count,
            expected_satisfaction(market, held),
            config.video_mbit * (radio + backhaul),
        )

    def observe_players(self) -> FloatArray:
        cells = self.config.num_cells
        rows = {name: part.reshape(-1, *part.shape[2:]) for name, part in self._state().items()}
        rows["quota_used"] = (self.placement.sum(axis=1) / self.config.copies).repeat(cells, axis=0)
        seen = self.players.layout.write(self.num_envs * cells, rows)
        return seen.reshape(self.num_envs, cells, -1)

    def player_costs(self) -> FloatArray:
        """A cell minds its backhaul load: its misses, over a mean cell's requests."""
        return self.missed * (self.config.num_cells / self.config.num_requests)

    def draw(self, figure: FigureBase, env: int) -> None:
        draw_market_state(figure, self.markets[env], self.placement[env])
