"""What every model provides. A model is batched over environments and knows no RL library."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.limits import Need, check_memory, view_bytes
from cache_envs.settings import Settings
from cache_envs.terms import Functions, cost_terms

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase as FigureBase
else:
    FigureBase = Any  # Only drawing may load matplotlib.

Config = TypeVar("Config", bound=Settings)

COST_TERMS = ("delay_cost", "backhaul_cost", "cache_cost")
COMMON_METRICS = (*COST_TERMS, "requests", "misses")


@dataclass(frozen=True)
class Continuous:
    """An action of `size` numbers between -1 and 1."""

    size: int


@dataclass(frozen=True)
class Choice:
    """An action that picks one of `size` options."""

    size: int


@dataclass(frozen=True)
class Players:
    """The `count` players of a game. Player i sets the i-th equal block of the flat action."""

    name: str
    """What a player is, such as "cell"."""
    count: int
    layout: Layout
    """What one player sees: itself and its neighbours."""
    add_up: bool = False
    """Whether the whole cost is the sum of the players' costs, rather than their mean."""


class Model(ABC, Generic[Config]):
    """`num_envs` independent copies of one world.

    Callers check the actions, reset a copy before its first step, and never step it past the
    horizon. What happens in a copy depends on its key and its own actions alone.
    """

    config_type: type[Config]
    metrics: tuple[str, ...] = COMMON_METRICS
    """Names of a step's metrics. They start with `COMMON_METRICS`."""
    extra_costs: ClassVar[Functions] = {}
    """Further terms of the cost, by names that end in `_cost`. Each is a function from a step's
    metrics, by name and as (num_envs,) arrays, to that term."""
    extra_metrics: ClassVar[Functions] = {}
    """For the main model, functions from a slot's requests, as arrays by name, to one number."""
    terminates: ClassVar[bool] = False
    """Whether the horizon is the true end of the task, rather than a truncation."""
    ends_early: ClassVar[bool] = False
    """Whether the steps of an episode vary with the actions, and `horizon` is only their most. The
    model then has `ended` and `slot_figures`, and a step leaves a copy that has ended as it is."""
    size_cure: ClassVar[str] = "lower its sizes"
    """How a user makes one copy need less memory."""
    picture_inches: ClassVar[tuple[float, float]] = (9.0, 4.0)
    """Width and height of the figure that `draw` is given."""

    layout: Layout
    action: Continuous | Choice
    horizon: int
    unscored: int = 0
    """The first steps within the horizon, whose rewards and metrics the views give as 0."""
    players: Players | None = None
    """Set by a model in which several players move at once."""
    baseline: str | None = None
    """A metric that no action can change the total of, and that is added to the reward."""
    watched: bool = False
    """Set by a view with a render mode, so that a step may keep what only `draw` needs."""

    def __init__(self, config: Config, num_envs: int) -> None:
        self.config = config
        self.num_envs = num_envs

    @classmethod
    def memory_bytes(cls, config: Config, num_envs: int) -> int:
        """About the peak memory of making, resetting and stepping a view. It allocates nothing.

        A model adds its state and scratch to `view_bytes` of its own sizes.
        """
        return view_bytes(0, 0, num_envs)

    @classmethod
    def check_size(cls, config: Config, num_envs: int, extra_bytes: int = 0) -> Need:
        """Refuse a batch that, with `extra_bytes`, would pass the limit on memory."""
        subject, cure = "this environment", cls.size_cure
        if num_envs > 1:
            subject, cure = f"{num_envs:,} copies of {subject}", f"lower num_envs, {cure}"
        return check_memory(cls.memory_bytes(config, num_envs) + extra_bytes, subject, cure)

    def player_bytes(self) -> int:
        """What a view for the `players` adds: their observations, and an action space each."""
        if self.players is None:
            return 0
        count, size = self.players.count, self.players.layout.size
        return 8 * self.num_envs * count * size + 10 * (size + self.action.size) + 1000 * count

    @abstractmethod
    def reset(self, envs: IntArray, keys: IntArray) -> None:
        """Start a new episode in each of the (n,) copies `envs`, from its (n,) random key."""

    @abstractmethod
    def observe(self) -> FloatArray:
        """A new (num_envs, layout.size) float32 observation."""

    @abstractmethod
    def step(self, actions: Any) -> tuple[FloatArray, FloatArray]:
        """Advance every copy by one step.

        Args:
            actions: (num_envs, size) float32, perhaps beyond ±1, or (num_envs,) integer choices.

        Returns:
            A new observation, and a new (num_envs, len(metrics)) float64 array of metrics.
        """

    def redraw(self, keys: IntArray) -> None:
        """Turn the episodes that have just started into others, by these (num_envs,) keys.

        A model keeps the network and the players that `reset` drew, if it can, and draws only what
        follows anew. By default it keeps nothing.
        """
        self.reset(np.arange(self.num_envs), keys)

    def extra_terms(self, metrics: FloatArray) -> FloatArray:
        """(n, terms) the `extra_costs` of (n, len(metrics)) steps."""
        named = dict(zip(self.metrics, metrics.T, strict=False))
        return cost_terms(self.extra_costs, named, self.config)

    def whole_cost(self, metrics: FloatArray) -> FloatArray:
        """(n,) of (n, len(metrics)) steps."""
        return np.asarray(metrics[:, :3].sum(axis=1) + self.extra_terms(metrics).sum(axis=1))

    @property
    def approximated(self) -> Mapping[str, str]:
        """The `extra_costs` that policies do not plan for exactly, each with the reason."""
        return dict.fromkeys(self.extra_costs, "is not of the main model")

    def check_exact(self, subject: str) -> None:
        """Refuse what holds only if policies plan for the very cost on which they are scored."""
        if self.approximated:
            (name, reason), *_ = self.approximated.items()
            raise InputError(
                f"{subject} would be wrong, since the cost term {name} {reason}; leave it out, "
                "or use a term that is linear in the main model's totals"
            )

    def cost_unit(self) -> float:
        """What a cost of 1 stands for in the first copy's episode, if that follows the settings."""
        return 1.0

    def labels(self) -> dict[str, IntArray]:
        """(num_envs,) whole numbers for `info`, which say what the present observation is about."""
        return {}

    def ended(self) -> BoolArray:
        """(num_envs,) whether each episode is over."""
        raise TypeError(f"the episodes of {type(self).__name__} end at the horizon")

    def slot_figures(self) -> FloatArray:
        """(num_envs, slots, len(metrics)) over stretches that are the same under every policy."""
        raise TypeError(f"a step of {type(self).__name__} is a slot")

    def record(self) -> Any:
        """The episode that the first copy has just started, as far as no action can change it."""
        raise TypeError(f"{type(self).__name__} cannot record an episode")

    def action_masks(self) -> BoolArray:
        """(num_envs, size) which choices are open, for a model whose action is a `Choice`."""
        raise TypeError(f"{type(self).__name__} has continuous actions, and so no action mask")

    def observe_players(self) -> FloatArray:
        """A new (num_envs, players, size) float32 array of what each of the `players` sees."""
        return self.split_observations(self.observe())

    def split_observations(self, observations: FloatArray) -> FloatArray:
        """(n, players, size) what each player sees, from (n, layout.size) observations alone.

        By default a player sees its own row of a part, or all of one that has no row per player.
        """
        if not self.players or not self.players.layout.parts.keys() <= self.layout.parts.keys():
            raise InputError(
                f"{type(self).__name__} cannot derive its players' observations from the central "
                'one; train with view = "central", or give the model a split_observations method'
            )
        seen, layout = self.layout.views(observations), self.players.layout
        local = np.empty((len(observations), self.players.count, layout.size), np.float32)
        for name, view in layout.views(local).items():
            view[...] = seen[name] if seen[name].ndim == view.ndim else seen[name][:, None]
        return local

    def player_costs(self) -> FloatArray:
        """(num_envs, players) what the last step cost each of the `players`."""
        raise TypeError(f"{type(self).__name__} has no separate players")

    def full_player_costs(self, extra: FloatArray) -> FloatArray:
        """`player_costs` with shares of the (num_envs,) `extra_costs`, by default even ones."""
        sharing = self.players.count if self.players and self.players.add_up else 1
        return self.player_costs() + extra[:, None] / sharing

    def player_rewards(self, extra: FloatArray) -> FloatArray:
        """(num_envs, players) by default, minus the `full_player_costs`."""
        return -self.full_player_costs(extra)

    def draw(self, figure: FigureBase, env: int) -> None:
        """Draw the present state of one copy."""
        raise NotImplementedError(f"{type(self).__name__} has no picture; give it a draw method")
