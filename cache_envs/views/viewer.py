"""What a view keeps when it has a render mode: the latest costs, and perhaps a window."""

from collections import deque
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.model import COMMON_METRICS, Model
from cache_envs.views.picture import Scene, picture
from cache_envs.views.window import Window

KEPT_STEPS = 500


class Viewer:
    """Follows a model's copies."""

    def __init__(self, title: str, model: Model[Any], mode: str) -> None:
        self.title, self.model = title, model
        self.window = Window(title) if mode == "human" else None
        self._history: list[deque[FloatArray]] = [
            deque(maxlen=KEPT_STEPS) for _ in range(model.num_envs)
        ]
        self._steps = np.zeros(model.num_envs, np.int64)
        model.watched = True

    def start(self, envs: IntArray) -> None:
        self._steps[envs] = 0
        for env in envs:
            self._history[env].clear()
        if 0 in envs:
            self.show()

    def record(self, metrics: FloatArray, extra: FloatArray, envs: IntArray) -> None:
        """Keep the (copies, metrics) figures and `extra` cost of a step of `envs`, and show it."""
        for env in envs:
            self._history[env].append(np.append(metrics[env, : len(COMMON_METRICS)], extra[env]))
        self._steps[envs] += 1
        if 0 in envs:
            self.show()
        # Not at the reset: `check_env` resets and renders in every mode, on any machine.
        if self.window:
            self.window.warn_if_missing()

    def scene(self, env: int) -> Scene:
        step = int(self._steps[env])
        history = np.array(self._history[env]).reshape(-1, len(COMMON_METRICS) + 1)
        last_step = min(self.model.horizon, max(step, KEPT_STEPS))
        return Scene(self.title, self.model, env, step, history, last_step)

    def show(self) -> None:
        """Put the first copy in the window, if there is one."""
        if self.window:
            self.window.show(lambda: picture(self.scene(0)))
