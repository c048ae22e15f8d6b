"""Recipes: how an agent is trained, as plain data."""

import re
import warnings
from operator import eq
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from cache_envs.errors import InputError, unknown
from cache_envs.models.small_cell.config import FORM, SmallCellConfig
from cache_envs.models.small_cell.turns.form import form_in
from cache_envs.registry import FILE_SETTINGS, MAIN_ENV, lineage, make_config
from cache_envs.retired import refuse_retired, retired
from cache_envs.settings import Settings, read_toml
from training.evaluation.seeds import Purpose, episode_seeds, for_training
from training.learning.checkpoints import read_checkpoint
from training.learning.made_up_log import MadeUpLog
from zoo.manifest import CHECKPOINT, MANIFEST, read_manifest, under
from zoo.networks import runs_at_any_size

RECIPES = Path(__file__).with_name("recipes")
ON_SWAPS = ("ppo", "dqn", "maskable-ppo")
"""On the SmallCell ids these act by swaps, unless the user sets `actions`."""


class Recipe(Settings):
    """How one agent is trained."""

    algo: Literal[
        "ppo", "a2c", "sac", "td3", "dqn", "maskable-ppo", "es", "marginal", "monte-carlo"
    ] = "ppo"
    """`ppo`, `a2c`, `sac`, `td3`, `dqn`, `maskable-ppo`, `es`, `marginal` or `monte-carlo`."""
    network: str = "mlp"
    """A shipped network, or one given to `zoo.register`."""
    view: Literal["central", "players"] = "central"
    """One network acts for all at once, or under `players` each acts with the same weights."""
    steps: int = Field(100_000, ge=0)
    """Transitions to learn from. In the players' view, each player's counts as one."""
    num_envs: int = Field(16, ge=1)
    """Copies of the environment."""
    twins: int = Field(1, ge=1)
    """Copies that see the same requests (common random numbers). Each is rewarded for doing better
    than the others, which lowers the variance of the gradient."""
    team_reward: bool = False
    """Give each player the mean reward of its copy's players."""
    reward_scale: float = Field(1.0, gt=0)
    """Multiplies the rewards in training."""
    decay_to: float = Field(0.0, ge=0, le=1)
    """The learning rate falls in a straight line to this share of its first value."""
    keep_by: Literal["cost", "exploitability"] = "cost"
    """The agent with the least `cost`, or `exploitability`, on validation seeds is kept."""
    validations: int = Field(5, ge=1)
    """They are evenly spaced, with the last at the end."""
    validation_episodes: int = Field(32, ge=1)
    """The same episodes for every run."""
    checkpoint_seconds: float = Field(60.0, ge=0)
    """Time between checkpoints."""
    threads: int = Field(1, ge=1, le=1024)
    """Torch's threads. The weights depend on their number."""
    device: str = "cpu"
    """Where the network trains: `cpu`, `cuda`, `cuda:1`, `mps`, or `auto` for CUDA if it can."""
    network_settings: dict[str, JsonValue] = Field(default_factory=dict)
    """The policy class's arguments. `activation_fn` is `relu`, `tanh` or `silu`."""
    algo_settings: dict[str, JsonValue] = Field(default_factory=dict)
    """The algorithm's arguments. `action_noise` is a standard deviation."""
    env_settings: dict[str, JsonValue] = Field(default_factory=dict)
    """Settings for training only. Your own win over them."""
    variations: list[dict[str, JsonValue]] = Field([{}], min_length=1)
    """Settings over the defaults, on which training takes turns. An empty one is your own."""
    rivals: list[str] = Field(default_factory=list)
    """Scripted policies whose validation cost is drawn beside the learning curve."""

    def __init__(self, /, **values: Any) -> None:
        if values.pop("warm_start", None) is not None:
            raise retired("warm_start")
        if values.get("network") == "coordinator":
            raise retired("coordinator")
        super().__init__(**values)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.num_envs % self.twins:
            raise ValueError(f"num_envs is {self.num_envs}; make it a multiple of twins")
        if self.team_reward and self.view != "players":
            raise ValueError('team_reward is for players; set view = "players", or leave it out')
        if self.algo == "es" and (self.twins % 2 or self.view != "central"):
            raise ValueError('es plays mirrored pairs; set twins = 2 and view = "central"')
        on_shortlist = self.env_settings.get("actions", "fractions") != "fractions"
        if len(self.variations) > 1 and not (on_shortlist or runs_at_any_size(self.network)):
            raise ValueError(f"the network {self.network!r} has one size; leave variations out")
        if files := sorted(set(self.env_settings).union(*self.variations) & set(FILE_SETTINGS)):
            raise ValueError(f"a recipe cannot name files; give {files[0]} with the command")
        return self


def _offered(env_id: str) -> dict[str, Path]:
    """An environment's own recipes, over those of the one that it varies, over the defaults."""
    folders = [RECIPES / each for each in ("default", *reversed(lineage(env_id)))]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def find_recipe(env_id: str, name: str, actions: str = "fractions") -> Path:
    if name not in (offered := _offered(env_id)):
        refuse_retired(name)
        raise unknown("algorithm", name, offered)
    stock = RECIPES / "default" / f"{name}.toml"
    if actions != "fractions" and stock.is_file():
        return offered.get(f"{name}-{actions}", stock)
    return offered[name]


def read_recipe(path: Path) -> Recipe:
    values: dict[str, Any] = read_toml(path)
    try:
        return Recipe(**values)
    except InputError as error:
        raise InputError(f"in the recipe {path}: {error}") from None


def _as_begun(out: Path, name: str | None, env_id: str, steps: int | None) -> Recipe | None:
    """The recipe of the run or the seeds in a folder, unless they were begun under another name."""
    found = [*out.glob(CHECKPOINT), *sorted(out.glob(f"seed-*/{CHECKPOINT}"))]
    if not found:
        return None
    progress, _ = read_checkpoint(folder := found[0].parent)
    named = re.search(r"(?:--|, )(?:algo|recipe|train)[ =]'?([^' ]+)", progress.commands[0])
    if name not in (None, named[1] if named else "ppo"):
        return None
    recipe = Recipe(**under("the recipe's ", progress.identity), **progress.changeable)
    if progress.changeable:
        return recipe
    # Release 0.2.0 kept a run's length only beside its agent, which may not be there yet.
    if (folder / MANIFEST).exists():
        return Recipe(**read_manifest(folder).recipe)
    shipped = map(read_recipe, _offered(env_id).values())
    closest = max(shipped, key=lambda each: sum(map(eq, each, recipe)))
    if steps is None and closest != recipe.replace(steps=closest.steps):
        warnings.warn(
            f"{folder} does not record its run's length, so it takes the {closest.steps:,} steps "
            "of the closest shipped recipe; give --steps for another",
            stacklevel=2,
        )
    return recipe.replace(steps=closest.steps)


def choose_recipe(
    env_id: str,
    algo: str | None,
    file: str | PathLike[str] | None,
    steps: int | None,
    resumed: Path | None = None,
    config: Settings | None = None,
) -> Recipe:
    """The user's file, or else the shipped recipe of this name, with `steps` if they are given.

    Args:
        resumed: the folder of a run to continue. A name then means what it did when that began.
        config: the user's settings. With a shortlist in them, a name means its stock algorithm.
    """
    if algo is not None and file is not None:
        raise InputError("--algo names a shipped recipe and --recipe your own; give one of them")
    if resumed and file is None and (recipe := _as_begun(resumed, algo, env_id, steps)):
        return recipe if steps is None else recipe.replace(steps=steps)
    name = "ppo" if algo is None else algo
    actions = form.actions if (form := form_in(config)) else "fractions"
    if actions == "fractions" and name in ON_SWAPS and MAIN_ENV in lineage(env_id):
        chosen = config and config.model_fields_set & {"actions", "feature_columns"}
        actions = "fractions" if chosen else "swap"  # A shortlist shows no features.
    recipe = read_recipe(path := Path(file or find_recipe(env_id, name, actions)))
    if not file and path.parent.name == "default" and actions != "fractions":
        recipe = recipe.replace(env_settings={"actions": actions})
    if not file and path.parent.name != env_id:
        recipe = recipe.replace(variations=[{}])  # They were written for another environment.
    return recipe if steps is None else recipe.replace(steps=steps)


def training_configs(env_id: str, config: Settings, recipe: Recipe, seed: int) -> list[Settings]:
    """For each variation, its settings or else the user's, over the recipe's `env_settings`."""
    configs, defaults = [], make_config(env_id).given()
    own = {k: v for k, v in config.given().items() if k not in defaults or defaults[k] != v}
    form = {name: own[name] for name in own.keys() & FORM if isinstance(config, SmallCellConfig)}
    for variation in recipe.variations:
        settings: dict[str, Any] = config.overlaid(recipe.env_settings | form, variation or own)
        if "log" in settings:
            if not isinstance(log := settings.pop("log"), dict):
                raise InputError("a variation's log must be a table, such as log = {tail = 1.2}")
            settings["trace"] = MadeUpLog(**log).draw(episode_seeds(Purpose.TRAINING, seed, 1)[0])
        configs.append(for_training(make_config(env_id, None, settings)))
    return configs
