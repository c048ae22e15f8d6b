"""The equilibrium of a game, with the certificate that makes it one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pkgutil import resolve_name
from typing import Any

from cache_envs.errors import InputError
from cache_envs.limits import check_memory
from cache_envs.registry import ConfigSource, lineage, make_config, model_type
from cache_envs.views.building import make_model
from cache_envs.views.episodes import check_seed, first_key


@dataclass(frozen=True)
class Solution:
    """What a solver found. It is an equilibrium only if `converged`."""

    strategy: Any
    """An array, or a dict of arrays. docs/reference/paper-environments.md says what they hold."""
    converged: bool
    """Whether the solver stopped by its own rule and the certificate accepts the strategy."""
    exploitability: float
    """By a check that shares no code with the solver: the most that one player gains by deviating
    alone, or the number of blocking pairs or improving swaps."""
    certificate: str
    """What `exploitability` measures, in a few words."""
    history: list[float]
    """The solver's residual at each iteration."""
    residual: str
    """What `history` measures, in a few words."""
    metrics: dict[str, float]
    """Always `cost`. Where the optimum can be computed, `optimal_cost` and `price_of_anarchy`."""


Solver = Callable[[Any, int], Solution]

_SOLVERS: dict[str, str] = {}


def sized(solver_bytes: Callable[[Any], int], cure: str) -> Callable[[Solver], Solver]:
    """Hold a solver to the limit on memory, and name its size if the system gives less."""

    def decorate(solver: Solver) -> Solver:
        @wraps(solver)
        def call(config: Any, key: int) -> Solution:
            with check_memory(solver_bytes(config), "solving at this size", cure):
                return solver(config, key)

        return call

    return decorate


def register_solver(env_id: str, solver: str) -> None:
    """Name, as `module:function`, what takes a config and an episode's key to a `Solution`."""
    _SOLVERS[env_id] = solver


def solve(env_id: str, config: ConfigSource = None, seed: int = 0, **settings: Any) -> Solution:
    """Solve the instance of a game that `env.reset(seed=seed)` draws."""
    checked = make_config(env_id, config, settings)
    if not (known := [each for each in lineage(env_id) if each in _SOLVERS]):
        raise InputError(f"{env_id} is not a game; solve one of {', '.join(_SOLVERS)}")
    check_seed(seed)
    if model_type(env_id) is not model_type(known[0]):  # A subclass may have terms of its own.
        model = make_model(env_id, checked, 1)
        model.check_exact("a certificate")
        checked = model.config
    solver: Solver = resolve_name(_SOLVERS[known[0]])
    return solver(checked, first_key(seed))
