"""From a view's keyword arguments to its model, with the episode's length that they ask for."""

import warnings
from typing import Any, Literal, NamedTuple, cast

from cache_envs.errors import InputError, KeywordError, unknown
from cache_envs.model import Model
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form, form_in
from cache_envs.models.small_cell.turns.model import TurnModel
from cache_envs.registry import make_config, model_type
from cache_envs.settings import Settings
from cache_envs.terms import check_names

Steps = Literal["turns", "rounds", "slots"]
"""With a shortlist, a view's step is one cell's turn, a move of all cells, or a whole slot."""


class Built(NamedTuple):
    config: Settings
    slots: Model[Any]
    model: Model[Any]
    form: Form | None
    steps_a_slot: int


def ends_by_itself(env_id: str) -> bool:
    """Whether its episodes have a length that no time limit can set."""
    model = model_type(env_id)
    return model.terminates or model.ends_early or "horizon" not in model.config_type.model_fields


def _has_own_length(env_id: str, config: Any) -> bool:
    return ends_by_itself(env_id) or (getattr(config, "warm_up", False) and config.split == "eval")


def _configure(env_id: str, keywords: dict[str, Any]) -> Settings:
    source, known = keywords.pop("config", None), model_type(env_id).config_type.model_fields
    for name in keywords:
        if name not in known:
            cause = unknown("setting", name, known)
            raise KeywordError(f"got an unexpected keyword argument {name!r}: {cause}")
    return make_config(env_id, source, keywords)


def _timed(
    env_id: str, config: Any, named: bool, limit: int | None, least: int, steps_a_slot: int = 1
) -> Settings:
    """If it can be, an episode has `limit` steps, or else at `least` so many.

    Args:
        named: whether the horizon was given too.
    """
    if least > getattr(config, "horizon", least) * steps_a_slot:
        limit = least
    if limit is not None and not _has_own_length(env_id, config):
        horizon = limit if steps_a_slot == 1 else -(-limit // steps_a_slot)
        if named and horizon > config.horizon:
            raise InputError(
                f"max_episode_steps is above horizon, {config.horizon}; give only one of them"
            )
        config = config.replace(horizon=horizon)
    return cast(Settings, config)


def _warn_of_form(config: Settings, steps: Steps) -> None:
    """Name a setting of the form that this view does not use."""
    if not isinstance(config, SmallCellConfig) or steps == "slots":
        return
    plain, players = config.actions == "fractions", steps == "rounds"
    for name, idle, reason in (
        ("turns", plain and config.turns, "under actions=fractions"),
        (
            "player_reward",
            not players and config.player_reward != "own",
            "outside the views by player",
        ),
        ("reward", players and config.reward, "on players; set player_reward"),
    ):
        if idle:
            warnings.warn(f"setting {name!r} has no effect {reason}", stacklevel=2)


def make_model(env_id: str, config: Settings, num_envs: int) -> Model[Any]:
    """An id's model, after a check of its class and its size."""
    model = model_type(env_id)
    check_names(model.extra_costs, model.extra_metrics, (*model.metrics, *vars(config)))
    if model.extra_metrics and not issubclass(model, SmallCellModel):
        raise InputError(f"{env_id} lists no requests for extra_metrics; subclass SmallCellModel")
    with model.check_size(config, num_envs):
        made = model(config, num_envs)
    if vars(made).keys() & {"extra_costs", "extra_metrics"}:
        raise InputError(
            f"{model.__name__} sets extra_costs or extra_metrics on the instance, too late for the "
            "baselines; set them on the class, and read settings by name, as in slot['cache_size']"
        )
    return made


def build(
    env_id: str, num_envs: int, least_steps: int, steps: Steps, keywords: dict[str, Any]
) -> Built:
    limit = keywords.pop("max_episode_steps", None)
    config = _configure(env_id, keywords)
    config.warn_of_idle()
    _warn_of_form(config, steps)
    form = None if steps == "slots" else form_in(config, steps == "rounds")
    timing = env_id, config, "horizon" in keywords, limit, least_steps
    if not form:
        model = make_model(env_id, config := _timed(*timing), num_envs)
        if limit is not None and _has_own_length(env_id, config) and limit != model.horizon:
            raise InputError(f"an episode of {env_id} ends by itself; leave max_episode_steps out")
        return Built(config, model, model, None, 1)
    slots = make_model(env_id, config, num_envs)  # Files may decide how many steps a slot has.
    count = form.turns_under(slots.config) * (1 if form.together else slots.config.num_deciding)
    if (timed := _timed(*timing, count)) != config:
        slots = make_model(env_id, timed, num_envs)
    if form.together:
        return Built(timed, slots, slots, form, count)
    turns = TurnModel(cast(SmallCellModel, slots), form)
    turns.horizon = min(turns.horizon, limit or turns.horizon)
    return Built(timed, slots, turns, form, count)
