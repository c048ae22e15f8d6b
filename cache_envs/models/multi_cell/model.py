"""`MultiCellCaching-v0`: one step places every cache, and is charged the leader's cost."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import subkeys, uniforms
from cache_envs.layout import Layout, Part
from cache_envs.limits import view_bytes
from cache_envs.model import COMMON_METRICS, Continuous, FigureBase, Model, Players
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import START, draw_network, is_macro
from cache_envs.models.multi_cell.picture import draw_state
from cache_envs.models.multi_cell.service import place, serve

WORTH_DECADES = 5
"""The observed worth is logarithmic over this many powers of ten below the cost of empty caches."""


class MultiCellModel(Model[MultiCellConfig]):
    """Macro and small stations place contents to lower backhaul load and delay (Zhuang, Zhou)."""

    config_type = MultiCellConfig
    metrics = (*COMMON_METRICS, "total_delay_ms", "mean_delay_ms", "load_bits")
    size_cure = "lower num_cells, small_per_cell, num_users or num_contents"

    def __init__(self, config: MultiCellConfig, num_envs: int) -> None:
        super().__init__(config, num_envs)
        caches, users, contents = config.num_caches, config.num_users, config.num_contents
        pairs = Part((caches, contents))
        self.layout = Layout(
            placement=pairs,
            popularity=pairs,
            worth=pairs,
            cell_copies=pairs,
            copies=Part((contents,)),
            rank=Part((contents,)),
            capacities=Part((caches,), unit=float(config.capacities.max())),
            macro=Part((caches,)),
            audience=Part((caches,)),
            order=Part((caches,)),
            coverage=Part((caches, users)),
        )
        common = ("copies", "rank")
        own = {
            name: part if name in common else Part(part.shape[1:], part.unit)
            for name, part in self.layout.parts.items()
            if name != "coverage"
        }
        self.players: Players = Players("cache", caches, Layout(**own))
        self.action = Continuous(caches * contents)
        self.horizon = config.horizon
        self.keys = np.zeros(num_envs, np.int64)
        self.placement = np.zeros((num_envs, caches, contents), np.bool_)
        self.popularity = np.zeros((num_envs, caches, contents), np.float32)
        self.coverage = np.zeros((num_envs, caches, users), np.bool_)
        self.rank = np.zeros((num_envs, contents), np.int64)
        self.demand = np.zeros((num_envs, users, contents))
        self.delays_ms = np.zeros((num_envs, users, caches))
        self.worth = np.zeros((num_envs, caches, contents))
        self.figures = np.zeros((num_envs, len(self.metrics)))

    @classmethod
    def memory_bytes(cls, config: MultiCellConfig, num_envs: int) -> int:
        caches, users, contents = config.num_caches, config.num_users, config.num_contents
        pairs, links = caches * contents, caches * users
        view = view_bytes(4 * pairs + links + 2 * contents + 4 * caches, pairs, num_envs)
        state = 13 * pairs + 9 * links + 8 * users * contents
        drawing = 16 * pairs + 24 * links + 8 * users * contents
        return view + num_envs * state + max(drawing, num_envs * (36 * pairs + 16 * links))

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        self.keys[envs] = keys
        lots = uniforms(subkeys(keys, START), *self.placement.shape[1:])
        self.placement[envs] = place(lots, self.config.capacities)
        for env, key in zip(envs, keys, strict=True):
            network = draw_network(self.config, int(key))
            self.popularity[env], self.coverage[env] = network.popularity, network.coverage
            self.demand[env], self.delays_ms[env] = network.demand(), network.delays_ms()
            self.rank[env] = np.argsort(-self.demand[env].sum(axis=0), kind="stable").argsort()
            self._serve(env)

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        scores = np.minimum(actions, 1).reshape(self.placement.shape)
        self.placement = place(scores, self.config.capacities)
        for env in range(self.num_envs):
            self._serve(env)
        return self.observe(), self.figures.copy()

    def _serve(self, env: int) -> None:
        config, users, weight = self.config, self.config.num_users, self.config.load_weight
        state = self.placement[env], self.demand[env], self.delays_ms[env]
        total_ms, misses = serve(*state, config.miss_ms, weight, self.worth[env])
        mean_ms, load = total_ms / users, misses / users
        costs = (1 - weight) * mean_ms / config.miss_ms, weight * load, 0.0
        self.figures[env] = *costs, users, misses, total_ms, mean_ms, load * config.content_bits

    def redraw(self, keys: IntArray) -> None:
        """Nothing is drawn after the start."""

    def observe(self) -> FloatArray:
        config, stations = self.config, self.config.small_per_cell + 1
        in_cell = self.placement.reshape(self.num_envs, config.num_cells, stations, -1).sum(axis=2)
        others = in_cell[:, config.cache_cells] - self.placement
        copies, covered = in_cell.sum(axis=1), self.coverage.sum(axis=2)
        values = {
            "placement": self.placement,
            "popularity": self.popularity,
            "worth": np.log10(1 + self.worth * 10**WORTH_DECADES) / WORTH_DECADES,
            "cell_copies": others / (1 + others),
            "copies": copies / (1 + copies),
            "rank": np.log1p(self.rank) / np.log1p(config.num_contents),
            "capacities": config.capacities,
            "macro": is_macro(config),
            "audience": covered / covered.max(axis=1, keepdims=True),
            "order": np.arange(config.num_caches) / config.num_caches,
            "coverage": self.coverage,
        }
        return self.layout.write(self.num_envs, values)

    def player_costs(self) -> FloatArray:
        """The stations are one team, as in the paper, so each bears the network's cost."""
        return np.repeat(self.figures[:, :3].sum(axis=1, keepdims=True), self.players.count, axis=1)

    def draw(self, figure: FigureBase, env: int) -> None:
        served = self.placement[env], self.demand[env], self.delays_ms[env]
        draw_state(figure, self.config, int(self.keys[env]), *served)
        figure.suptitle(f"Leader's cost {self.figures[env, :3].sum():.3f} (empty caches: 1)")
