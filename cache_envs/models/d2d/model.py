"""The model behind `D2DCaching-v0`."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import derive_all, subkeys
from cache_envs.layout import Layout, Part
from cache_envs.limits import view_bytes
from cache_envs.model import COMMON_METRICS, Continuous, FigureBase, Model, Players
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import SLOTS, draw_game
from cache_envs.models.d2d.limits import within_limits
from cache_envs.models.d2d.picture import draw_devices
from cache_envs.models.d2d.slot import sampled_traffic
from cache_envs.models.d2d.theory import cost_terms, expected_traffic, loads

LOADS = ("transmission_cost", "cellular_load", "d2d_load", "local_load")


def observation_layout(config: D2DConfig, devices: tuple[int, ...]) -> Layout:
    """The observation of all devices, for `devices` = (users,), or of one, for ()."""
    contents = config.num_contents
    return Layout(
        placement=Part((*devices, contents)),
        share=Part((contents,)),
        popularity=Part((contents,), unit=1 / contents, high=contents),
        sizes=Part((contents,), high=2),
        cache_costs=Part(devices, unit=config.cache_cost_range[1]),
        capacities=Part(devices, unit=config.cache_size, high=2),
    )


class D2DModel(Model[D2DConfig]):
    """Devices choose how likely they are to hold each content, and share with those they meet."""

    config_type = D2DConfig
    metrics = (*COMMON_METRICS, *LOADS)
    size_cure = "lower num_users or num_contents"
    players: Players

    def __init__(self, config: D2DConfig, num_envs: int) -> None:
        super().__init__(config, num_envs)
        users, contents = config.num_users, config.num_contents
        self.layout = observation_layout(config, (users,))
        self.players = Players("device", users, observation_layout(config, ()))
        self.action = Continuous(users * contents)
        self.horizon = config.horizon
        self.games = [draw_game(config, 0)] * num_envs
        self.keys = np.zeros(num_envs, np.int64)
        self.clock = np.zeros(num_envs, np.int64)
        self.placement = np.zeros((num_envs, users, contents))
        self.costs = np.zeros((num_envs, users))

    @classmethod
    def memory_bytes(cls, config: D2DConfig, num_envs: int) -> int:
        users, contents = config.num_users, config.num_contents
        view = view_bytes(observation_layout(config, (users,)).size, users * contents, num_envs)
        each, scratch = 24 * (users + 1) * (contents + 2), 32 * users * (contents + 4)
        return view + num_envs * each + scratch

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        for env, key in zip(envs, keys, strict=True):
            self.games[env] = draw_game(self.config, int(key))
        self.keys[envs] = subkeys(keys, SLOTS)
        self.clock[envs] = self.placement[envs] = self.costs[envs] = 0

    def redraw(self, keys: IntArray) -> None:
        self.keys[:] = keys

    def observe(self) -> FloatArray:
        fixed = {
            name: np.array([getattr(game, name) for game in self.games])
            for name in ("popularity", "sizes", "cache_costs", "capacities")
        }
        moving = {"placement": self.placement, "share": self.placement.mean(axis=1)}
        return self.layout.write(self.num_envs, fixed | moving)

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        config, figures = self.config, np.empty((self.num_envs, len(self.metrics)))
        for env, key in enumerate(derive_all(self.keys, self.clock)):
            game, asked = self.games[env], (actions[env].clip(-1, 1).astype(np.float64) + 1) / 2
            placement = within_limits(game, asked.reshape(config.num_users, -1))
            if config.sampled:
                traffic = sampled_traffic(game, placement, key)
            else:
                traffic = expected_traffic(game, placement)
            terms, moved = cost_terms(game, placement, traffic), loads(game, traffic)
            counts = config.num_users, min(traffic.misses.sum(), config.num_users)
            figures[env] = *terms.mean(axis=1), *counts, *(moved[name] for name in LOADS)
            self.placement[env], self.costs[env] = placement, terms.sum(axis=0)
        self.clock += 1
        return self.observe(), figures

    def player_costs(self) -> FloatArray:
        return self.costs.copy()

    def draw(self, figure: FigureBase, env: int) -> None:
        draw_devices(figure, self.games[env], self.placement[env], int(self.clock[env]))
