"""`RestaurantCaching-v0`: files choose where to be held, one per step, the most popular first."""

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.demand.zipf import zipf
from cache_envs.limits import view_bytes
from cache_envs.model import COMMON_METRICS, Choice, FigureBase, Model
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.restaurant.network import draw_bandwidth, nominal_seconds, radio_seconds
from cache_envs.models.restaurant.observation import crowding, observation_layout
from cache_envs.models.restaurant.picture import draw_cells


class RestaurantModel(Model[RestaurantConfig]):
    """Files choose small cells in turn, as customers choose tables (Chen et al.).

    The choices are a cell (0 to K - 1), the server (K), and a copy in every cell (K + 1).

    The model keeps a forecast of the mean download time, which is exact after the last step. A step
    costs the opening forecast plus `horizon` × its own change to it, so the mean cost of a step is
    the final download time, in units of `nominal_seconds`.
    """

    config_type = RestaurantConfig
    metrics = (*COMMON_METRICS, "download_seconds", "hit_ratio", "refused")
    size_cure = "lower num_cells, num_users or num_contents, or raise subcarrier_hz"
    terminates = True

    def __init__(self, config: RestaurantConfig, num_envs: int) -> None:
        super().__init__(config, num_envs)
        self.layout = observation_layout(config)
        self.action = Choice(config.num_cells + 2)
        self.horizon = config.turns
        self.popularity = zipf(config.num_contents, config.zipf)
        self.tail = np.append(self.popularity[::-1].cumsum()[::-1], 0.0)
        """(files + 1,) popularity of each file and all after it."""

        self.bandwidth = np.ones((num_envs, config.num_cells))
        self.load = np.zeros((num_envs, config.num_cells))
        self.room = np.zeros((num_envs, config.num_cells), np.int64)
        self.turn = np.zeros(num_envs, np.int64)
        self.missed = np.zeros(num_envs)
        """Popularity of the files that went to the server at their turn."""
        self.opening = np.zeros((num_envs, 2))
        self.forecast: FloatArray = np.zeros((num_envs, 2))

    @classmethod
    def memory_bytes(cls, config: RestaurantConfig, num_envs: int) -> int:
        cells = config.num_cells
        signals = max(40 * config.num_users, 16 * (config.num_users + config.num_subcarriers))
        scratch = 0 if config.bandwidth_shares else (cells + 1) * signals
        view = view_bytes(observation_layout(config).size, 1, num_envs)
        return view + num_envs * 80 * (cells + 2) + 24 * config.num_contents + scratch

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        for env, key in zip(envs, keys, strict=True):
            self.bandwidth[env] = draw_bandwidth(self.config, key)
        self.room[envs] = self.config.cache_size * (self.bandwidth[envs] > 0)
        self.load[envs] = self.missed[envs] = self.turn[envs] = 0
        self.opening[envs] = self.forecast[envs] = self._forecast()[envs]

    def _miss_ratio(self) -> FloatArray:
        """(envs,) share of requests for the server, if the next files fill the seats left."""
        reach = np.minimum(self.turn + self.room.sum(axis=1), self.horizon)
        ratio: FloatArray = self.missed + self.tail[reach]
        return ratio

    def _forecast(self) -> FloatArray:
        """(envs, 2) mean seconds on the air, and waiting for the server."""
        seconds = np.empty((self.num_envs, 2))
        seconds[:, 0] = radio_seconds(self.config, self.bandwidth, self.load)
        seconds[:, 1] = self.config.server_seconds * self._miss_ratio()
        return seconds

    def cost_unit(self) -> float:
        return nominal_seconds(self.config)

    def action_masks(self) -> BoolArray:
        masks = np.empty((self.num_envs, self.action.size), bool)
        masks[:, :-2] = free = self.room > 0
        masks[:, -2] = ~free.any(axis=1)
        masks[:, -1] = (free == (self.bandwidth > 0)).all(axis=1)
        return masks

    def observe(self) -> FloatArray:
        masks = self.action_masks()
        popularity = self.popularity[np.minimum(self.turn, self.horizon - 1)]
        parts = {
            "open": masks,
            "crowding": crowding(self.bandwidth, self.load, popularity[:, None], masks[:, :-2]),
            "bandwidth": self.bandwidth,
            "load": self.load,
            "room": self.room,
            "popularity": popularity,
            "turn": self.turn,
        }
        return self.layout.write(self.num_envs, parts)

    def step(self, actions: IntArray) -> tuple[FloatArray, FloatArray]:
        config, server = self.config, self.config.num_cells
        allowed = self.action_masks()[np.arange(self.num_envs), actions]
        choice = np.where(allowed, actions, server)[:, None]
        popularity = self.popularity[self.turn]
        missed = popularity * (choice[:, 0] == server)
        alone = choice == np.arange(server)
        self.load += popularity[:, None] * alone
        self.room -= alone | ((choice > server) & (self.room > 0))
        self.missed += missed
        self.turn += 1

        before, self.forecast = self.forecast, self._forecast()
        seconds = self.opening + self.horizon * (self.forecast - before)
        # The requests for files that never get a turn are counted evenly over the steps.
        unseated = self.tail[self.horizon] / self.horizon
        figures = np.zeros((self.num_envs, len(self.metrics)))
        figures[:, :2] = seconds / nominal_seconds(config)
        figures[:, 3] = config.num_users * (popularity + unseated)
        figures[:, 4] = config.num_users * (missed + unseated)
        figures[:, 5] = self.forecast.sum(axis=1)
        figures[:, 6] = np.maximum(1 - self._miss_ratio(), 0)
        figures[:, 7] = ~allowed
        return self.observe(), figures

    def draw(self, figure: FigureBase, env: int) -> None:
        held = (self.config.cache_size - self.room[env]) * (self.bandwidth[env] > 0)
        draw_cells(figure, self.bandwidth[env], self.load[env], held, self.config.cache_size)
        figure.suptitle(
            f"{self.turn[env]} of {self.horizon} files have chosen; "
            f"forecast download time {self.forecast[env].sum():.2f} s"
        )
