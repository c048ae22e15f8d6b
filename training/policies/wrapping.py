"""A model behind its user's wrappers, as a policy for the unwrapped environment.

Wrappers call `step`, while a policy is called. So the wrapped loop runs in a thread, on a stand-in
whose `step` hands the action over and waits for what the real environment makes of it. The two
threads take turns, and never run at once.
"""

import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from queue import SimpleQueue
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import NormalizeObservation
from pettingzoo.utils import BaseParallelWrapper  # type: ignore[import-untyped]

import cache_envs
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import FORM, SmallCellConfig
from cache_envs.models.small_cell.turns.form import Form, form_in, open_swaps
from cache_envs.models.small_cell.turns.model import TURN_METRICS
from cache_envs.models.small_cell.turns.rounds import Rounds
from cache_envs.views.episodes import Episodes, View, find_view
from cache_envs.views.forms import form_for
from cache_envs.views.spaces import action_space, check_actions
from training.policies.adapters import ask, check_normalisation
from training.policies.saved_model import STATISTICS, SavedModel


class _Over(BaseException):
    """Ends the loop of an episode that is no longer played."""


class _Line:
    """Actions go one way, and observations the other."""

    def __init__(self, view: View, form: Form | None) -> None:
        self.view, self.form, self.seen = view, form, np.empty(0)
        asked = FORM if isinstance(view.config, SmallCellConfig) else ()
        self.settings = {k: v for k, v in view.episodes.given.items() if k not in asked}
        if form:
            self.settings |= {"actions": form.actions, "turns": form.turns_under(view.config)}
        self.steps = 0
        self.actions: SimpleQueue[Any] = SimpleQueue()
        self.observations: SimpleQueue[Any] = SimpleQueue()

    def exchange(self, action: Any, stand_in: Episodes) -> tuple[bool, dict[str, Any]]:
        """Wait for the step. Returns whether it played a slot, and its `info`."""
        self.actions.put(action)
        if (seen := self.observations.get()) is None:
            raise _Over
        self.seen, self.steps, episodes = seen, self.steps + 1, self.view.episodes
        played, info = not self.steps % stand_in.steps_a_slot, stand_in.first_info()
        if played:
            info |= episodes.outcome(episodes.last_figures)[2]
        if self.form:
            cell = self.steps % self.view.config.num_deciding
            turn = zip(TURN_METRICS, (played, cell), strict=True)
            info |= {name: np.float64(value) for name, value in turn if name in info}
        return played, info


class _Central(gymnasium.Wrapper[Any, Any, Any, Any]):
    def __init__(self, line: _Line) -> None:
        super().__init__(gymnasium.make(line.view.env_id, config=line.settings))
        self.line, self.own = line, find_view(self).episodes

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return self.line.seen, self.own.first_info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """The reward is minus the cost. A saving would tell of requests to come."""
        played, info = self.line.exchange(action, self.own)
        reward = float(self.line.view.episodes.last_rewards[0]) if played else 0.0
        return self.line.seen, reward, False, False, info


class _Parallel(BaseParallelWrapper):  # type: ignore[misc]
    def __init__(self, line: _Line) -> None:
        super().__init__(cache_envs.parallel_env(line.view.env_id, config=line.settings))
        self.line, self.env.agents = line, list(self.env.possible_agents)

    def _each(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.env.agents, values, strict=False))

    def reset(self, *_: Any, **__: Any) -> tuple[Any, Any]:
        seen, model = self.line.seen, self.line.view.episodes.model
        seen = seen if self.line.form else model.split_observations(seen[None])[0]
        return self._each(seen), {a: self.env.episodes.first_info() for a in self.env.agents}

    def step(self, actions: Any) -> tuple[Any, ...]:
        blocks = np.array([actions[agent] for agent in self.env.agents])
        joint = blocks if self.line.form else blocks.ravel()
        played, info = self.line.exchange(joint, self.env.episodes)
        rewards = self._each(-self.line.view.episodes.player_costs()[0] * played)
        ended, infos = dict.fromkeys(rewards, False), {agent: dict(info) for agent in rewards}
        return self.reset()[0], rewards, ended, dict(ended), infos


@dataclass(frozen=True)
class Wrapped:
    """What `training.wrapped` returns."""

    model: SavedModel
    wrap: Callable[[Any], Any]
    players: bool


def _layers(env: Any) -> Iterator[Any]:
    """An environment and all that it wraps, from the outside in."""
    while env is not None:
        yield env
        inner = vars(env)
        env = inner.get("venv", inner.get("env", inner.get("envs", [None])[0]))


def _is_fitted(statistics: Any) -> bool:
    """Whether a running mean has seen more than a first observation."""
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    return all(each.count >= 2 for each in parts)


def _freeze_normalisation(env: Any, model: SavedModel) -> SavedModel:
    """Make the wrappers normalise as in training, and give the model for what they put out."""
    from stable_baselines3.common.vec_env import VecNormalize

    layers = list(_layers(env))
    for layer in (each for each in layers if isinstance(each, NormalizeObservation)):
        if _is_fitted(layer.obs_rms):
            layer.update_running_mean = False
        else:
            warnings.warn(
                "wrap makes a new NormalizeObservation, which knows nothing of training; in wrap, "
                "set its obs_rms to the trained wrapper's",
                stacklevel=2,
            )
    vec = next((each for each in layers if isinstance(each, VecNormalize) and each.norm_obs), None)
    if vec is None:
        check_normalisation(model)
        return model
    vec.training = False
    if model.normalize is not None and (model.named_statistics or not _is_fitted(vec.obs_rms)):
        vars(vec).update({name: vars(model.normalize)[name] for name in STATISTICS})
    elif not _is_fitted(vec.obs_rms):
        raise InputError(
            "wrap makes a new VecNormalize, which knows nothing of training; pass the trained "
            "statistics, as in training.wrapped(model, wrap, normalize=FILE)"
        )
    return replace(model, normalize=None)


def _loop(wrapped: Wrapped, env: Any, line: _Line) -> None:
    model, state, start = wrapped.model, None, True
    is_vector = hasattr(env, "step_wait")
    masks = (lambda: open_swaps(line.seen)) if line.form else line.view.episodes.model.action_masks
    try:
        seen = env.reset() if is_vector else env.reset()[0]
        while True:
            by_agent = wrapped.players and not is_vector
            batch = np.stack(list(seen.values())) if by_agent else seen
            starts = np.full(len(batch) if is_vector or by_agent else 1, start)
            action, state = ask(model, batch, state, starts, masks)
            seen = env.step(dict(zip(seen, action, strict=True)) if by_agent else action)[0]
            start = False
    except _Over:
        pass
    except Exception as error:
        line.actions.put(error)


class WrappedPolicy:
    """Plays one episode of one environment."""

    failure: Exception

    def __init__(self, wrapped: Wrapped, view: View) -> None:
        policy, plain = wrapped.model.policy, action_space(view.episodes.model.action)
        form, shown = None, form_for(policy, view) or form_in(view.config)
        if shown and policy.action_space != plain:
            form = replace(shown, together=wrapped.players)
        self.line, self.rounds = _Line(view, form), form and Rounds(view.config, form)
        env = wrapped.wrap((_Parallel if wrapped.players else _Central)(self.line))
        if not hasattr(env, "step"):
            raise InputError("wrap must return the wrapped environment")
        wrapped = replace(wrapped, model=_freeze_normalisation(env, wrapped.model))
        space, own = env.observation_space, wrapped.model.policy.observation_space
        space = space(env.possible_agents[0]) if callable(space) else space
        if space.shape != own.shape:
            raise InputError(
                f"it takes observations of shape {own.shape}, and wrap gives {space.shape}; "
                "use the wrappers and the settings that it was trained with"
            )
        self.thread = threading.Thread(target=_loop, args=(wrapped, env, self.line), daemon=True)
        weakref.finalize(self, self.line.observations.put, None)

    def predict(self, observation: Any) -> Any:
        if not self.rounds:
            return self._exchange(observation)
        move = partial(self._move, self.rounds.form)
        return self.rounds.play(np.atleast_2d(observation), move)[0][0]

    def _move(self, form: Form, shortlists: FloatArray, *_: Any) -> tuple[Any, None]:
        seen = shortlists if form.together else shortlists[0]
        return check_actions(form.action, self._exchange(seen), seen.shape[:-1]), None

    def _exchange(self, observation: Any) -> Any:
        if self.thread.ident is None:
            self.line.seen = observation
            self.thread.start()
        elif self.thread.is_alive():
            self.line.observations.put(observation)
        else:
            raise self.failure
        if isinstance(answer := self.line.actions.get(), Exception):
            self.failure = answer
            self.thread.join()
            raise answer
        return answer
