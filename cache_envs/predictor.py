"""What every policy has in common: Stable-Baselines3's `predict`."""

from typing import Any, Protocol


class Predictor(Protocol):
    """Anything that can act in an environment, such as a Stable-Baselines3 model."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]: ...
