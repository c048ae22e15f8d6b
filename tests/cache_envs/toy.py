"""A model as a user would register one. It has masked choices, and its episodes terminate."""

import numpy as np

from cache_envs.compiled.rng import uniforms
from cache_envs.layout import Layout, Part
from cache_envs.model import Choice, Model
from cache_envs.settings import Settings


class ToyConfig(Settings):
    horizon: int = 4


class ToyModel(Model):
    """Pick contents that were not picked before, and pay their random prices."""

    config_type = ToyConfig
    terminates = True

    def __init__(self, config, num_envs):
        super().__init__(config, num_envs)
        self.horizon, self.action = config.horizon, Choice(config.horizon + 2)
        self.layout = Layout(price=Part((self.action.size,)), picked=Part((self.action.size,)))
        self.price, self.picked = np.zeros((2, num_envs, self.action.size))

    def reset(self, envs, keys):
        self.price[envs], self.picked[envs] = uniforms(keys, self.action.size), 0

    def observe(self):
        return self.layout.write(self.num_envs, {"price": self.price, "picked": self.picked})

    def step(self, actions):
        envs = np.arange(self.num_envs)
        self.picked[envs, actions] = 1
        return self.observe(), np.outer(self.price[envs, actions], [1, 2, 3, 0, 0])

    def action_masks(self):
        return self.picked == 0

    def draw(self, figure, env):
        figure.subplots().plot(self.price[env])
