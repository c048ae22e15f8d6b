"""A model behind its user's wrappers, as a policy for the unwrapped environment.

Wrappers call `step`, while a policy is called. So the wrapped loop runs in a thread, on a stand-in
whose `step` hands the action over and waits for what the real environment makes of it. The two
threads take turns, and never run at once.
"""

import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from queue import SimpleQueue
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import NormalizeObservation
from pettingzoo.utils import BaseParallelWrapper  # type: ignore[import-untyped]

import cache_envs
from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import FORM, SmallCellConfig
from cache_envs.models.small_cell.turns.form import Form, form_in, open_swaps
from cache_envs.models.small_cell.turns.model import TURN_METRICS
from cache_envs.models.small_cell.turns.rounds import Rounds
from cache_envs.views.episodes import Episodes, View, add_masks
from cache_envs.views.learners import Learners
from cache_envs.views.origin import layers, wrappers_of
from cache_envs.views.single import CachingEnv
from cache_envs.views.spaces import action_space, check_actions, observation_space
from training.policies.adapters import ask, check_wrappers, count_players
from training.policies.saved_model import STATISTICS, SavedModel, is_fitted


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

    def masks(self) -> BoolArray:
        return open_swaps(self.seen) if self.form else self.view.episodes.action_masks()[0]

    def mask_info(self) -> dict[str, Any]:
        masked = self.form.actions == "swap" if self.form else self.view.episodes.has_masks
        return {"action_mask": self.masks().astype(np.int8)} if masked else {}


class _Central(CachingEnv):
    def __init__(self, line: _Line) -> None:
        env_id = line.view.env_id
        super().__init__(env_id, config=line.settings)
        spec = gymnasium.spec(env_id)
        self.line, self.spec = line, replace(spec, kwargs=spec.kwargs | {"config": line.settings})

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        """A wrapper that draws from `np_random` does so as in the episode of this seed."""
        if not self.line.steps:
            gymnasium.Env.reset(self, seed=self.line.view.episodes.seed_of(0))
        return self.line.seen, self.episodes.first_info() | self.line.mask_info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """The reward is minus the cost. A saving would tell of requests to come."""
        played, info = self.line.exchange(action, self.episodes)
        reward = float(self._reward(self.line.view.episodes)) if played else 0.0
        return self.line.seen, reward, False, False, info | self.line.mask_info()

    def action_masks(self) -> BoolArray:
        return self.line.masks()

    def _reward(self, episodes: Episodes) -> Any:
        return episodes.last_rewards[0]


class _Player(_Central):
    steps = "rounds"

    def __init__(self, line: _Line, player: int) -> None:
        super().__init__(line)
        self.player, learners = player, Learners(self, (), None, None)
        self.observation_space = observation_space(learners.layout)
        self.action_space = action_space(learners.block)

    def _reward(self, episodes: Episodes) -> Any:
        return -episodes.player_costs()[0, self.player]


class _Parallel(BaseParallelWrapper):  # type: ignore[misc]
    def __init__(self, line: _Line) -> None:
        super().__init__(cache_envs.parallel_env(line.view.env_id, config=line.settings))
        self.line, self.env.agents = line, list(self.env.possible_agents)

    def _each(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.env.agents, values, strict=False))

    def reset(self, *_: Any, **__: Any) -> tuple[Any, Any]:
        seen, model = self.line.seen, self.line.view.episodes.model
        seen = seen if self.line.form else model.split_observations(seen[None])[0]
        return self._each(seen), self._infos(self.env.episodes.first_info())

    def _infos(self, info: dict[str, Any]) -> dict[str, Any]:
        return self._each(add_masks([dict(info) for _ in self.env.agents], self.line.mask_info()))

    def step(self, actions: Any) -> tuple[Any, ...]:
        blocks = np.array([actions[agent] for agent in self.env.agents])
        joint = blocks if self.line.form else blocks.ravel()
        played, info = self.line.exchange(joint, self.env.episodes)
        rewards = self._each(-self.line.view.episodes.player_costs()[0] * played)
        ended = dict.fromkeys(rewards, False)
        return self.reset()[0], rewards, ended, dict(ended), self._infos(info)


@dataclass(frozen=True)
class Wrapped:
    """What `training.wrapped` returns."""

    model: SavedModel
    wrap: Callable[[Any], Any]
    players: bool


def behind_own_wrappers(model: SavedModel, alone: bool) -> Wrapped:
    """A model with the wrappers that it was trained behind, or an error if they are not at hand.

    Args:
        alone: whether it acts for all players.
    """
    from cache_envs.views.player_batch import PlayersVecEnv
    from cache_envs.views.rewrapping import copy_wrappers

    *_, innermost = None, *layers(model.env)
    if innermost is None or wrappers_of(innermost) or hasattr(innermost, "possible_agents"):
        check_wrappers(model.missing)
        return Wrapped(model, lambda env: env, False)
    players = alone and isinstance(innermost, PlayersVecEnv) and innermost.learners.others is None
    return Wrapped(model, partial(copy_wrappers, model.env), players)


def _normalising(env: Any) -> list[NormalizeObservation[Any, Any, Any]]:
    return [each for each in layers(env) if isinstance(each, NormalizeObservation)]


def _freeze_normalisation(env: Any, model: SavedModel) -> SavedModel:
    """Make the wrappers normalise as in training, and give the model for what they put out."""
    from stable_baselines3.common.vec_env import VecNormalize

    for layer, trained in zip_longest(_normalising(env), _normalising(model.env)):
        if layer and not is_fitted(layer.obs_rms):
            if not trained:
                raise InputError(
                    "wrap makes a new NormalizeObservation, which knows nothing of training; in "
                    "wrap, set its obs_rms to the trained wrapper's"
                )
            layer.obs_rms = trained.obs_rms
        if layer:
            layer.update_running_mean = False
    found = [each for each in layers(env) if isinstance(each, VecNormalize) and each.norm_obs]
    if not found:
        check_wrappers([name for name in model.missing if name == "VecNormalize"])
        return model
    for vec in found:
        vec.training = False
    vec = found[0]
    if model.normalize is not None and (model.named_statistics or not is_fitted(vec.obs_rms)):
        vars(vec).update({name: vars(model.normalize)[name] for name in STATISTICS})
    elif not is_fitted(vec.obs_rms):
        raise InputError(
            "wrap makes a new VecNormalize, which knows nothing of training; pass the trained "
            "statistics, as in training.wrapped(model, wrap, normalize=FILE)"
        )
    return replace(model, normalize=None)


def _play(wrapped: Wrapped, env: Any, line: _Line) -> None:
    from sb3_contrib.common.maskable.utils import get_action_masks

    model, state, start = wrapped.model, None, True
    is_vector = hasattr(env, "step_wait")

    def masks() -> Any:
        if wrapped.players:
            return np.tile(line.masks(), (len(starts) // len(line.seen), 1))
        return get_action_masks(env)

    try:
        seen = env.reset() if is_vector else env.reset()[0]
        while True:
            by_agent = wrapped.players and not is_vector
            batch = np.stack(list(seen.values())) if by_agent else seen
            starts = np.full(env.num_envs if is_vector else len(batch) if by_agent else 1, start)
            action, state = ask(model, batch, state, starts, masks)
            seen = env.step(dict(zip(seen, action, strict=True)) if by_agent else action)[0]
            start = False
    except _Over:
        pass
    except Exception as error:
        line.actions.put(error)


def _space(env: Any, name: str) -> Any:
    space = getattr(env, name)
    return space(env.possible_agents[0]) if callable(space) else space


class _Loop:
    """The thread that plays one model behind its wrappers."""

    failure: Exception

    def __init__(self, wrapped: Wrapped, stand_in: Any) -> None:
        self.line, env = stand_in.line, wrapped.wrap(stand_in)
        if not hasattr(env, "step"):
            raise InputError("wrap must return the wrapped environment")
        model = _freeze_normalisation(env, wrapped.model)
        for name in ("observation_space", "action_space"):
            space, own = _space(env, name), getattr(model.policy, name)
            if space.shape != own.shape or (space != own and not hasattr(own, "layout")):
                raise InputError(
                    f"its {name} is {own}, and wrap gives {space}; "
                    "use the wrappers and the settings that it was trained with"
                )
        wrapped = replace(wrapped, model=model.fitted_to(_space(stand_in, "observation_space")))
        self.thread = threading.Thread(target=_play, args=(wrapped, env, self.line), daemon=True)
        weakref.finalize(self, self.line.observations.put, None)

    def exchange(self, observation: Any) -> Any:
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


class WrappedPolicy:
    """Plays one episode of one environment, with one model or with one for each player."""

    def __init__(self, models: Sequence[Wrapped], view: View) -> None:
        first, self.world = models[0], view.episodes.model
        origin, form = first.model.origin, first.model.form_for(view)
        if not origin:
            is_plain = first.model.policy.action_space == action_space(self.world.action)
            form = None if is_plain else form or form_in(view.config)
        by_player = bool((origin and origin.by_player) or (form and form.together))
        self.apart = len(models) > 1 or (by_player and not first.players)
        """Whether each player has wrappers of its own."""
        form = form and replace(form, together=self.apart or first.players)
        self.rounds = form and Rounds(view.config, form)
        if self.apart:
            count = count_players(models, view)
            each = enumerate(models if len(models) > 1 else [first] * count)
            self.loops = [_Loop(own, _Player(_Line(view, form), player)) for player, own in each]
        else:
            stand_in = _Parallel if first.players else _Central
            self.loops = [_Loop(first, stand_in(_Line(view, form)))]

    def predict(self, observation: Any) -> Any:
        if self.rounds:
            move = partial(self._move, self.rounds.form)
            return self.rounds.play(np.atleast_2d(observation), move)[0][0]
        if self.apart:
            return np.ravel(self._exchange(self.world.split_observations(observation[None])[0]))
        return self._exchange(observation)

    def _move(self, form: Form, shortlists: FloatArray, *_: Any) -> tuple[Any, None]:
        seen = shortlists if form.together else shortlists[0]
        return check_actions(form.action, self._exchange(seen), seen.shape[:-1]), None

    def _exchange(self, seen: Any) -> Any:
        if self.apart:
            return [loop.exchange(own) for loop, own in zip(self.loops, seen, strict=True)]
        return self.loops[0].exchange(seen)
