"""A user's own policy: loaded once, and adapted anew for each batch of episodes."""

from collections.abc import Mapping, Sequence
from typing import Any

from baselines.policy import Policy
from cache_envs.errors import InputError
from cache_envs.views.base import View
from cache_envs.views.single import CachingEnv
from training.policies.acting import Acting
from training.policies.actor import Actor
from training.policies.adapter import Adapter
from training.policies.saved_model import as_model
from training.policies.user_code import blame

SHAPES = "give an object with predict, or a class or function that takes the env and returns one"


def _in_order(models: Mapping[str, Any] | Sequence[Any]) -> list[Any]:
    """Players' models, from a list or from a dict by PettingZoo's names, such as `cell_3`."""
    if not isinstance(models, Mapping):
        return list(models)
    numbered = {str(name).rpartition("_")[2]: model for name, model in models.items()}
    if numbered.keys() != set(map(str, range(len(models)))):
        raise InputError("name each model by its player, as in {'cell_0': ..., 'cell_1': ...}")
    return [numbered[str(player)] for player in range(len(models))]


def _load_models(source: Any) -> list[Actor]:
    """One for all, one for each player, or none if the source is no Stable-Baselines3 model."""
    by_player = isinstance(source, Mapping | list | tuple)
    given = _in_order(source) if by_player else [source]
    models = [model for model in map(as_model, given) if model]
    if by_player and len(models) < len(given):
        raise InputError("give each player a Stable-Baselines3 model, or the path of its .zip")
    return models


def _plays_batches(actor: Actor) -> bool:
    """Whether it is known to keep no memory in itself, which would mix a batch's episodes."""
    is_function = isinstance(actor.predictor, Acting) and not actor.predictor.is_module
    return actor.takes_batches and not (actor.wrap or is_function)


class OwnPolicy:
    """Whatever the user gave, with `start` to make a policy of it."""

    def __init__(self, name: str, source: Any) -> None:
        self.name, self.source = name, source
        with blame(f"cannot load policy {name!r}", "give a file that model.save wrote"):
            self.models = _load_models(source)
        is_object = not isinstance(source, type)
        self.is_ready = is_object and hasattr(source, "predict")
        if is_object and hasattr(source, "named_parameters") and not self.is_ready:
            raise InputError(
                f"policy {name!r} is a torch module; say its form, as in "
                'training.as_policy(module, actions="swap")'
            )
        if not (self.is_ready or self.models or callable(source)):
            raise InputError(f"policy {name!r} is of type {type(source).__name__}; {SHAPES}")
        origin = next((each.origin for each in self.models if each.origin), None)
        self.trained_under = (origin.env_id, dict(origin.settings)) if origin else None
        """The id and the settings given for training, as JSON values, if the model tells them."""
        self.batched = False
        """Whether it plays several episodes at once. It is known after `start`."""
        self._env: CachingEnv | None = None
        self._checked_under: Any = None

    def start(self, view: View) -> Adapter:
        """The policy for new episodes of `view`. A class or function is called anew."""
        if self.trained_under and self._checked_under != view.config:
            from zoo.agent import check_hidden_misses

            check_hidden_misses(self.trained_under[1], view, self._adapt)
            self._checked_under = view.config
        return self._adapt(view)

    def _adapt(self, view: View) -> Adapter:
        with blame(f"cannot make policy {self.name!r}", SHAPES):
            actors = self.models or [Actor(self._make(view))]
            if not callable(getattr(made := actors[0].predictor, "predict", None)):
                raise InputError(f"{type(made).__name__} has no predict method; {SHAPES}")
            self.batched = all(map(_plays_batches, actors))
            return Adapter(self.name, actors, view)

    def _make(self, view: View) -> Any:
        if self.is_ready:
            return self.source
        if isinstance(self.source, type) and issubclass(self.source, Policy):
            return self.source(view.config, view.layout, self.source.knobs_type())
        if self._env is None or (self._env.env_id, self._env.config) != (view.env_id, view.config):
            self._env = CachingEnv(view.env_id, config=view.config)
            self._env.action_space.seed(0)
        return self.source(self._env)
