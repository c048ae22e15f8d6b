"""The N-cell stochastic game of Kim et al., section III-C, over one period."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import derive_all, normals, subkeys
from cache_envs.demand.fluctuation import exact_transition
from cache_envs.layout import Layout, Part
from cache_envs.limits import view_bytes
from cache_envs.model import COMMON_METRICS, Continuous, FigureBase, Model, Players
from cache_envs.models.mean_field.config import LEAST_POPULARITY, MeanFieldConfig
from cache_envs.models.mean_field.costs import barrier, holding_cost, mean_rate
from cache_envs.models.mean_field.instance import Draw, mean_popularities
from cache_envs.models.mean_field.picture import draw_storage


def observation_layout(config: MeanFieldConfig, *cells: int) -> Layout:
    pairs = (*cells, config.num_contents)
    return Layout(
        popularity=Part(pairs),
        free=Part(pairs, unit=config.storage),
        others_download=Part(pairs),
        mean_popularity=Part((config.num_contents,)),
        time=Part(()),
    )


class MeanFieldModel(Model[MeanFieldConfig]):
    """Cells choose how fast to download each content, and pay more where others do the same."""

    config_type = MeanFieldConfig
    metrics = (*COMMON_METRICS, "download", "overlap", "free_storage")
    size_cure = "lower num_cells or num_contents"
    terminates = True
    players: Players

    def __init__(self, config: MeanFieldConfig, num_envs: int) -> None:
        super().__init__(config, num_envs)
        self.pairs = (config.num_cells, config.num_contents)
        self.action = Continuous(config.num_cells * config.num_contents)
        self.horizon = config.horizon
        self.layout = observation_layout(config, config.num_cells)
        self.players = Players("cell", config.num_cells, observation_layout(config))
        self.rate = mean_rate(config)
        self.keys = np.zeros(num_envs, np.int64)
        self.steps = np.zeros(num_envs, np.int64)
        self.means = np.zeros((num_envs, config.num_contents))
        self.level = np.zeros((num_envs, *self.pairs))
        self.free = np.zeros_like(self.level)
        self.first_free = np.zeros_like(self.level)
        self.others_download = np.zeros_like(self.level)
        self.costs = np.zeros((num_envs, config.num_cells))

    @property
    def popularity(self) -> FloatArray:
        """(num_envs, cells, contents) x: the Ornstein-Uhlenbeck level, within its limits."""
        return np.clip(self.level, LEAST_POPULARITY, 1)

    @classmethod
    def memory_bytes(cls, config: MeanFieldConfig, num_envs: int) -> int:
        pairs = config.num_cells * config.num_contents
        view = view_bytes(observation_layout(config, config.num_cells).size, pairs, num_envs)
        return view + num_envs * 150 * pairs

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        config = self.config
        self.keys[envs], self.steps[envs] = keys, 0
        self.means[envs] = mean_popularities(config, keys)
        self.level[envs] = self.means[envs, None]
        spread = config.initial_free_std * normals(subkeys(keys, Draw.STORAGE), *self.pairs)
        self.free[envs] = config.storage * np.clip(config.initial_free + spread, 0, 1)
        self.first_free[envs] = self.free[envs]
        self.others_download[envs] = self.costs[envs] = 0

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        config, popularity, free = self.config, self.popularity, self.free
        asked = np.clip(actions.astype(np.float64), -1, 1).reshape(free.shape)
        download = (asked + 1) * (config.most_download / 2)
        others = download.sum(axis=1, keepdims=True) - download
        self.others_download = others / max(config.num_cells - 1, 1)
        overlap = config.coupling * self.others_download
        drift = config.discard_rate - config.content_size * download
        self.free = np.clip(free + drift / self.horizon, 0, config.storage)
        terms = (
            # The mean of these instalments over the period is the final charge, κ·Q(T).
            config.unused_price * (self.first_free + (self.free - free) * self.horizon),
            barrier(download, config) * (1 + overlap) / (self.rate * popularity),
            holding_cost(free, config),
        )
        self.costs = (terms[0] + terms[1] + terms[2]).mean(axis=2)
        missing = np.maximum(1 - (config.storage - free) / config.content_size, 0)
        figures = [
            *(term.mean(axis=(1, 2)) for term in terms),
            *(count.sum(axis=(1, 2)) for count in (popularity, popularity * missing)),
            *(each.mean(axis=(1, 2)) for each in (download, overlap, self.free)),
        ]
        self._fluctuate()
        self.steps += 1
        return self.observe(), np.stack(figures, axis=1)

    def _noise(self, stream: Draw) -> FloatArray:
        return normals(derive_all(subkeys(self.keys, stream), self.steps), *self.pairs)

    def _fluctuate(self) -> None:
        config, means = self.config, self.means[:, None]
        kept, noise = exact_transition(config.reversion, config.popularity_noise, 1 / self.horizon)
        self.level = means + kept * (self.level - means) + noise * self._noise(Draw.FLUCTUATION)

    def redraw(self, keys: IntArray) -> None:
        self.keys[:] = keys

    def observe(self) -> FloatArray:
        config = self.config
        seen = self.popularity + config.popularity_error_mean
        if config.popularity_error_std:
            seen += config.popularity_error_std * self._noise(Draw.ERROR)
        means = self.means + config.popularity_error_mean
        values = {
            "popularity": np.maximum(seen, LEAST_POPULARITY),
            "free": self.free,
            "others_download": self.others_download,
            "mean_popularity": np.maximum(means, LEAST_POPULARITY),
            "time": self.steps / self.horizon,
        }
        return self.layout.write(self.num_envs, values)

    def player_costs(self) -> FloatArray:
        return self.costs.copy()

    def draw(self, figure: FigureBase, env: int) -> None:
        free = self.free[env] / self.config.storage
        draw_storage(figure, self.popularity[env], free, self.means[env])
