"""From a recipe to a Stable-Baselines3 algorithm."""

import inspect
import warnings
from pkgutil import resolve_name
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from cache_envs.errors import InputError, unknown
from cache_envs.limits import check_episodes, check_memory
from cache_envs.model import Choice, Continuous
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.views.sb3 import CachingVecEnv
from training.learning.recipe import Recipe
from zoo.agent import BAD_SETTINGS
from zoo.networks import WITHOUT_SHORTLIST, policy_arguments, policy_class

ALGORITHMS = {
    "ppo": ("stable_baselines3:PPO", (Continuous, Choice)),
    "a2c": ("stable_baselines3:A2C", (Continuous, Choice)),
    "sac": ("stable_baselines3:SAC", (Continuous,)),
    "td3": ("stable_baselines3:TD3", (Continuous,)),
    "dqn": ("training.learning.masked_dqn:MaskedDQN", (Choice,)),
    "maskable-ppo": ("sb3_contrib:MaskablePPO", (Choice,)),
    "es": ("training.learning.evolution:EvolutionStrategies", (Continuous, Choice)),
    "marginal": ("training.learning.marginal.algorithm:Marginal", (Continuous,)),
    "monte-carlo": ("training.learning.monte_carlo.algorithm:MonteCarlo", (Choice,)),
}
"""Each algorithm's class, and the kinds of action that it can take."""
RESERVED = (
    *("policy", "policy_kwargs", "env", "seed", "device"),
    *("verbose", "tensorboard_log", "_init_setup_model"),
)
COUNTS = ("n_steps", "n_epochs", "batch_size", "buffer_size", "train_freq", "policy_delay")
TEXTS = ("ent_coef", "target_entropy")
"""SAC takes "auto" for these."""
STOCK_ENTRIES = 50
"""Above so many (cell, content) pairs, a stock network is pointed to the shortlist."""


def check_fit(recipe: Recipe, envs: CachingVecEnv) -> None:
    """Refuse an algorithm or a network that cannot take the actions. Warn of a hopeless one."""
    algo, config, form = recipe.algo, envs.config, envs.episodes.form
    action = form.action if form else envs.episodes.model.action
    has_forms = isinstance(envs.episodes.slots, SmallCellModel)
    fitting = [name for name, (_, kinds) in ALGORITHMS.items() if isinstance(action, kinds)]
    if algo not in fitting:
        kind, other = (
            ("discrete", "top-k") if isinstance(action, Choice) else ("continuous", "swap")
        )
        raise InputError(
            f"{algo} cannot take the {kind} actions of {envs.env_id}; use {', '.join(fitting)}"
            + f", or set actions={other}" * has_forms
        )
    if form and recipe.network in WITHOUT_SHORTLIST:
        raise InputError(
            f"the network {recipe.network!r} does not read a shortlist; leave actions out, or use "
            "--algo ppo, dqn-swap, dqn-rows or sac-top-k"
        )
    if algo == "es":  # It plays whole episodes, however few steps the recipe has.
        check_episodes(envs.episodes.slots, recipe.num_envs)
    if has_forms and not form and recipe.network == "mlp":
        entries = config.num_cells * config.num_contents
        if entries > STOCK_ENTRIES and recipe.steps:
            warnings.warn(
                f"a stock network does not learn {entries:,} fractions from their cost; use --algo "
                'ppo, dqn-swap or sac-top-k, or put actions = "swap" in env_settings',
                stacklevel=2,
            )


def _check_setting(name: str, value: Any, defaults: dict[str, Any]) -> None:
    """Refuse what Stable-Baselines3 would accept at first, and fail or hang on in training."""
    default = defaults[name]
    if name in TEXTS and isinstance(default, str) and isinstance(value, str):
        return
    if name in COUNTS:
        fits, wanted = isinstance(value, int) and value >= 1, "a whole number, 1 or more"
    elif name.endswith("_kwargs"):
        fits, wanted = isinstance(value, dict), "a table"
    elif name in ("gamma", "gae_lambda", "tau"):
        fits, wanted = isinstance(value, int | float) and 0 <= value <= 1, "a number from 0 to 1"
    elif isinstance(default, int) and name != "max_grad_norm":
        fits, wanted = isinstance(value, type(default)), f"a value like {str(default).lower()}"
    else:
        fits, wanted = isinstance(value, int | float) and np.isfinite(value), "a number"
    if not fits:
        raise InputError(f"the recipe's {name} cannot be {value!r}; give {wanted}")


def _arguments(algorithm: Any, recipe: Recipe, envs: VecEnv) -> dict[str, Any]:
    parameters = inspect.signature(algorithm).parameters
    defaults = {name: each.default for name, each in parameters.items() if name not in RESERVED}
    for name, value in recipe.algo_settings.items():
        if name not in defaults:
            raise unknown(f"{recipe.algo} setting", name, defaults)
        _check_setting(name, value, defaults)
    arguments: dict[str, Any] = {**defaults, **recipe.algo_settings}

    rate = float(arguments["learning_rate"])
    arguments["learning_rate"] = LinearSchedule(rate, rate * recipe.decay_to, 1.0)
    seen, acted = (int(np.prod(s.shape or ())) for s in (envs.observation_space, envs.action_space))
    if arguments.get("action_noise") is not None:
        spread = np.full(acted, float(arguments["action_noise"]))
        arguments["action_noise"] = NormalActionNoise(np.zeros(acted), spread)

    if "buffer_size" in arguments:
        name = "buffer_size"
        rows = arguments[name] = min(arguments[name], recipe.steps + envs.num_envs)
    else:
        name, rows = "n_steps", arguments.get("n_steps", 0) * envs.num_envs
        if "batch_size" in arguments:
            arguments["batch_size"] = min(arguments["batch_size"], rows)
    cure = f"lower {name} in the recipe's algo_settings"
    check_memory(4 * int(rows) * (2 * seen + acted), f"the buffer of {recipe.algo}", cure)
    return arguments


def _device(recipe: Recipe) -> torch.device:
    """Stable-Baselines3 itself would take the CPU in silence where a GPU is missing."""
    if recipe.device == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        torch.zeros(1, device=recipe.device).cpu()
    except (AssertionError, ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise InputError(
            f"the recipe's device {recipe.device!r} cannot be used here ({cause}); set it to "
            '"cpu", or to a device that this machine and its torch have'
        ) from None
    return torch.device(recipe.device)


def build_algorithm(recipe: Recipe, envs: VecEnv, seed: int) -> Any:
    """An untrained algorithm, or an error that says what is wrong with the recipe."""
    algorithm = resolve_name(ALGORITHMS[recipe.algo][0])
    policy = policy_class(recipe.network, recipe.algo)
    try:
        return algorithm(
            policy,
            envs,
            policy_kwargs=policy_arguments(recipe.network_settings),
            seed=seed,
            device=_device(recipe),
            **_arguments(algorithm, recipe, envs),
        )
    except InputError:
        raise
    except BAD_SETTINGS as error:
        raise InputError(
            f"cannot build {recipe.algo} with the network {recipe.network!r} here ({error!r}); "
            "check the recipe's network, network_settings and algo_settings"
        ) from error
