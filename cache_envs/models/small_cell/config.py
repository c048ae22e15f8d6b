"""The settings of `SmallCellCaching-v0`."""

from os import PathLike, fspath
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    ByteSize,
    Field,
    InstanceOf,
    TypeAdapter,
    field_serializer,
    field_validator,
    model_validator,
)

from cache_envs.arrays import FloatArray
from cache_envs.data.options import TraceOptions
from cache_envs.data.reader import is_in_memory, read_trace
from cache_envs.data.trace import Trace
from cache_envs.demand import process_name, process_type
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.errors import InputError
from cache_envs.forking import safely
from cache_envs.models.small_cell.idle import idle_settings
from cache_envs.models.small_cell.options import TaskOptions, WireOptions
from cache_envs.models.small_cell.totals import Totals
from cache_envs.places.options import PlaceOptions

FORM = ("actions", "turns", "reward", "player_reward")
"""The settings that say how a learner acts and is taught. They leave the world as it is."""
TRACE_PART = ("split", "warm_up", "warm_slots")
"""The settings that say which part of a trace is played."""
TRACE_ONLY: tuple[str, ...] = ("requests_per_slot", "slot_requests", "trace_offset_hours")
TRACE_ONLY += ("feature_names", *TRACE_PART, *TraceOptions.model_fields)
ROAD_PRESENCE = 0.8
MOST_CONTENTS = 1_000_000


class Linearised(NamedTuple):
    """A model's `extra_costs`, as policies plan for them."""

    slopes: Totals
    """What one more unit of each total adds to the terms."""
    approximated: dict[str, str]
    """The terms that the slopes do not give exactly, each with the reason."""


class SmallCellConfig(TaskOptions, WireOptions, TraceOptions, PlaceOptions):
    """Sizes are in mean contents, and rates of change are per slot, unless a name has a unit."""

    ALTERNATIVES = ("cache_size", "cache_share", "cache_bytes")

    num_cells: int = Field(8, ge=1, le=100_000)
    """Small cells, each with a cache."""
    num_users: int = Field(32, ge=1, le=1_000_000)
    """Users. On a road or on tracks, the most that can be there at once."""
    num_contents: int = Field(50, ge=1, le=MOST_CONTENTS)
    """Contents in the catalogue. On a trace, the rows of the rolling candidate set."""
    cache_size: float | tuple[float, ...] = 5.0
    """Each cell's capacity, or a list with one number per cell."""
    cache_share: float | None = Field(None, gt=0, le=1)
    """In its place, a share of the catalogue, or of the contents of a trace's training part."""
    cache_bytes: float | None = Field(None, ge=1, le=1e18)
    """Or bytes, as in `64MB` or `1GiB`. On a trace this turns its sizes on."""
    horizon: int = Field(200, ge=1, le=10**9)
    """Slots in an episode."""
    coded: bool = True
    """Whether cells hold MDS-coded fractions, rather than whole contents."""

    actions: Literal["fractions", "swap", "top-k"] = "fractions"
    """The whole network's fractions, or one cell's swap or scores on a shortlist of contents."""
    turns: int | None = Field(None, ge=1, le=10_000)
    """A cell's moves on its shortlist in a slot. If not set, one for each five of its capacity."""
    reward: Literal["cost", "saving"] | None = None
    """Minus the slot's cost, or what a turn takes off it. If not set, a turn pays its saving."""
    player_reward: Literal["own", "team", "marginal"] = "own"
    """In the views by player: minus a cell's own cost or the network's, or what its cache saves."""

    area_m: float = Field(200.0, ge=1, le=1e7)
    """Side of the square, or length of the road."""
    cell_layout: Literal["random", "grid", "clusters", "road"] = "random"
    """Cells are drawn anew each episode, uniformly or in clusters, or stand on a grid or road."""
    reception_radius_m: float = Field(120.0, ge=0, le=1e8)
    """A user reaches cells this near, and always the nearest."""
    max_links: int = Field(3, ge=1, le=32)
    """Most cells that serve one user."""
    max_heard: int = Field(8, ge=1, le=256)
    """Most cells in reach, the serving ones included, whose interference counts."""
    speed_mps: float = Field(0.0, ge=0, le=1e3)
    """Users' speed."""

    bandwidth_hz: float = Field(20e6, ge=1, le=1e12)
    """The whole band."""
    spectrum: Literal["reuse", "rsrp"] = "reuse"
    """Every cell uses the whole band, or cells split it by RSRP and do not interfere."""
    num_subcarriers: int = Field(1200, ge=1, le=100_000)
    """Pieces of the band under `spectrum=rsrp`."""
    transmit_power_dbm: float = Field(23.0, ge=-50, le=80)
    """Each cell's power, P."""
    noise_dbm: float = Field(-94.0, ge=-200, le=50)
    """Noise over the whole band, σ²."""
    path_loss_exponent: float = Field(4.0, ge=1, le=8)
    """α."""
    num_antennas: int = Field(64, ge=1, le=65_536)
    """Antennas in a cell's array, N_a."""
    fading: bool = True
    """Rayleigh fading, drawn for every link each slot."""
    min_efficiency: float = Field(1.0, ge=1e-3, le=64)
    """Lowest spectral efficiency, in bit/s/Hz."""
    max_efficiency: float = Field(8.0, ge=1e-3, le=64)
    """Highest spectral efficiency, in bit/s/Hz."""
    backhaul_rate_bps: float = Field(10e6, ge=1, le=1e15)
    """Each cell's backhaul."""
    slot_seconds: float = Field(20.0, ge=1e-6, le=1e10)
    """Length of a slot."""
    content_bits: float = Field(20e6, ge=1, le=1e15)
    """Size of a mean content."""
    size_spread: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the logarithm of the contents' sizes."""

    demand: str = "restaurant"
    """Mean popularity: `restaurant`, `zipf`, `social`, `markov`, `shot-noise`, or yours."""
    requests_per_user: float = Field(2.0, ge=1e-6, le=1e4)
    """Mean of a user's Poisson number of requests in a slot."""
    period: int = Field(25, ge=1, le=10**9)
    """Slots between changes of the mean popularity, T."""
    concentration: float = Field(4.0, gt=0, le=1e9)
    """The restaurant's θ. More of it spreads requests over more contents."""
    discount: float = Field(0.3, ge=0, le=0.99)
    """The restaurant's ν. More of it gives a heavier tail."""
    history: int = Field(100, ge=1, le=10**6)
    """Past requests that a region's restaurant remembers."""
    forgetting: float = Field(0.6, ge=0, le=1)
    """Chance that a remembered request, or a user's share, is replaced when a period ends."""
    zipf: float = Field(1.0, ge=0, le=20)
    """Exponent under `demand=zipf` or `social`."""
    zipf_plateau: float = Field(0.0, ge=0, le=1e9)
    """Added to each rank under `demand=zipf` or `social`, which gives the Zipf-Mandelbrot law."""
    mean_friends: float = Field(10.0, ge=0, le=1e4)
    """Friends drawn for a mean user under `demand=social`. Repeats count once."""
    local_friends: float = Field(0.25, ge=0, le=1)
    """Share of those that are drawn within the user's own region."""
    num_categories: int = Field(10, ge=1, le=1000)
    """Categories of content under `demand=social`, G."""
    shares_per_user: int = Field(3, ge=1, le=1000)
    """Contents that a user is sharing at one time under `demand=social`."""
    social_weight: float = Field(0.5, ge=0, le=1)
    """Weight of friends' shares against a user's own interests under `demand=social`, γ."""
    reversion: float = Field(0.3, gt=0, le=100)
    """Rate at which popularity returns to its mean, r."""
    popularity_noise: float = Field(
        default_factory=lambda given: process_type(given["demand"]).popularity_noise, ge=0, le=10
    )
    """Volatility η as a share of a content's mean: 0.2 under `restaurant`, otherwise 0."""
    shared_taste: float = Field(
        default_factory=lambda given: process_type(given["demand"]).shared_taste, ge=0, le=1
    )
    """From 0, separate regions, to 1, one taste: `restaurant` 0.7, `zipf` 1, `social` 0."""

    trace: tuple[str, ...] | InstanceOf[Trace] = ()
    """Request logs to replay in place of synthetic demand; from Python, also a frame or arrays."""
    split: Literal["train", "eval", "all"] = "train"
    """The first 60% of a trace's time, the rest, or the whole."""
    warm_up: bool = False
    """Under `split=eval`, play the earlier part first, unscored. Comparisons turn it on."""
    warm_slots: int | None = Field(None, ge=1, le=10**9)
    """The last slots of that part which are played. If not set, all."""
    requests_per_slot: int | None = Field(None, ge=1, le=10**7)
    """Cut a trace into slots of this many requests, rather than by `slot_seconds`."""
    slot_requests: float | None = Field(None, gt=0, le=1e9)
    """The requests in a typical slot of a trace, which scale its costs. Measured if not set."""
    trace_offset_hours: float = Field(0.0, ge=-24, le=24)
    """Added to a trace's times to give local time, for `peak_backhaul`: 8 for UTC in Beijing."""
    feature_names: tuple[str, ...] = ()
    """What each column of the observation's `features` is. The trace fills it in."""

    delay_weight: float = Field(0.5, ge=0, le=1e6)
    """About the `delay_cost` of a slot with empty caches."""
    backhaul_weight: float = Field(0.5, ge=0, le=1e6)
    """The mean `backhaul_cost` of a slot with empty caches."""
    cache_weight: float = Field(0.03, ge=0, le=1e6)
    """The `cache_cost` of a slot with full caches."""

    fast_slots: float = Field(5.0, ge=1, le=1e4)
    """Memory of the fast average of requests."""
    slow_slots: float = Field(25.0, ge=1, le=1e4)
    """Memory of the slow average of requests."""
    max_neighbours: int = Field(5, ge=0, le=64)
    """Other cells that one cell sees, in the views with one agent per cell."""
    max_audience: int = Field(24, ge=1, le=1024)
    """Users that one cell sees, in those views."""
    observe_popularity: Literal["no", "exact", "noisy"] = "no"
    """Add the true popularity to the observation, exact or with the error of Kim et al., (28)."""
    popularity_error_mean: float = Field(0.2, ge=-1, le=1)
    """Mean of that error."""
    popularity_error_std: float = Field(0.001, ge=0, le=1)
    """Its standard deviation."""

    _terms: Linearised | None = None

    def __init__(self, /, **values: Any) -> None:
        if is_in_memory(values.get("trace")):
            options = {name: values[name] for name in values.keys() & TraceOptions.model_fields}
            values["trace"] = safely(read_trace, values["trace"], TraceOptions(**options))
        super().__init__(**values)

    @field_serializer("trace", when_used="json")
    def _describe_trace(self, trace: tuple[str, ...] | Trace) -> list[str]:
        return [repr(trace)] if isinstance(trace, Trace) else list(trace)

    @field_validator("trace", mode="before")
    @classmethod
    def _paths_as_text(cls, value: Any) -> Any:
        if isinstance(value, Trace):
            return value
        paths = [value] if isinstance(value, str | PathLike) else value or ()
        if not isinstance(paths, list | tuple):
            raise ValueError("give a file, or a list of files, a data frame or arrays")
        return [fspath(path) if isinstance(path, PathLike) else path for path in paths]

    @field_validator("demand")
    @classmethod
    def _known_demand(cls, name: str) -> str:
        return process_name(name)

    @field_validator("cache_bytes", mode="before")
    @classmethod
    def _with_unit(cls, value: Any) -> Any:
        return TypeAdapter(ByteSize).validate_python(value) if isinstance(value, str) else value

    @field_validator("cache_size", mode="before")
    @classmethod
    def _no_unit(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower().endswith(("b", "%")):
            raise ValueError(
                "it counts mean contents; give cache_bytes, or cache_share from 0 to 1"
            )
        return value

    @field_validator("cache_size")
    @classmethod
    def _some_room(cls, value: float | tuple[float, ...]) -> float | tuple[float, ...]:
        if not all(1e-3 <= room <= 1e9 for room in np.atleast_1d(value)):
            raise ValueError(
                "it should be from 0.001 to 1e9 mean contents; give bytes as cache_bytes, and for "
                "empty caches the policy `none`"
            )
        return value

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.cache_share and self.cache_bytes:
            raise ValueError("cache_share and cache_bytes both give the capacity; leave one out")
        if not self.trace and (self.cache_share or self.cache_bytes):
            in_bytes = 8 * (self.cache_bytes or 0) / self.content_bits
            size = self.checked_capacity(in_bytes or (self.cache_share or 0) * self.num_contents)
            vars(self)["cache_size"] = size  # It does not count as given, and so follows a change.
        return self

    def checked_capacity(self, size: float) -> float:
        """The `cache_size` that `cache_share` or `cache_bytes` comes to, if the rest allows it."""
        name, size = "cache_share" if self.cache_share else "cache_bytes", float(f"{size:.10g}")
        gives = f"{name}={getattr(self, name):g} gives cache_size={size:,.10g}"
        if "cache_size" in self.model_fields_set and self.cache_size != size:
            raise InputError(f"{gives}, and cache_size is set to another; leave one out")
        if not 1e-3 <= size <= 1e9:
            raise InputError(f"{gives}, and that should be from 0.001 to 1e9; change {name}")
        return size

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_efficiency > self.max_efficiency:
            raise ValueError("min_efficiency is above max_efficiency; lower it")
        if self.max_links > self.max_heard:
            raise ValueError(f"max_links is above max_heard, {self.max_heard}; raise max_heard")
        if self.spectrum == "rsrp" and self.num_subcarriers < self.num_cells:
            raise ValueError("spectrum=rsrp needs a sub-carrier a cell; raise num_subcarriers")
        listed = len(self.cache_size) if isinstance(self.cache_size, tuple) else self.num_cells
        if self._cells_known and listed != self.num_cells:
            raise ValueError(f"cache_size lists {listed} cells; give one, or all {self.num_cells}")
        if self.trace and self.observe_popularity != "no":
            raise ValueError("a trace has no true popularity; leave observe_popularity at 'no'")
        for name in TRACE_ONLY:
            if not self.trace and getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"setting {name!r} applies to a trace; give one, or leave it out")
        return self

    @model_validator(mode="after")
    def _mechanisms_fit(self) -> Self:
        slots = DAY_SECONDS / self.slot_seconds
        if self._has_days and (
            abs(slots - 6 * round(slots / 6)) > 1e-9 * slots or slots > DAY_SECONDS
        ):
            raise ValueError("a day must be a multiple of six slots; try slot_seconds=1800")
        if self.trace and self.daily:
            raise ValueError("a trace brings its own days; leave daily out (peak_backhaul works)")
        if self.trace and (self.commuting or self.daily_taste):
            raise ValueError(
                "commuting and daily_taste shape drawn demand; leave them out on a trace"
            )
        if not self._has_days and (self.commuting or self.daily_taste or self.peak_backhaul < 1):
            raise ValueError("commuting, daily_taste and peak_backhaul need days; set daily=true")
        if self.commuting and self.speed_mps:
            raise ValueError("commuters do not wander; leave speed_mps at 0")
        if self.daily_taste and self.demand == "shot-noise":
            raise ValueError("shot noise has no second ranking; leave daily_taste at 0")
        if self.observe_categories and (self.demand != "social" or self.trace):
            raise ValueError("contents have categories under demand=social only; set that")
        return self

    @model_validator(mode="after")
    def _wires_fit(self) -> Self:
        cells = self.num_cells if self._cells_known else np.inf
        if self.wires and self.wire_neighbours:
            raise ValueError("wires lists every wire; leave wire_neighbours at 0")
        if self.wire_neighbours >= cells:
            raise ValueError(
                f"wire_neighbours is {self.wire_neighbours}, and a cell has {cells - 1} others; "
                "lower it, or raise num_cells"
            )
        if isinstance(self.wires, tuple) and (last := np.max(self.wires)) >= cells:
            raise ValueError(
                f"wires names cell {last}, and the cells are 0 to {cells - 1}; number them from 0, "
                "or raise num_cells"
            )
        if self.macro_control == "action" and not self.macro_cache_size:
            raise ValueError("macro_control=action needs a macro cache; set macro_cache_size")
        if self.macro_cache_size and self.macro_control == "rule" and not self.observe_misses:
            raise ValueError(
                "the macro cache's rule goes by misses, which observe_misses=false hides; "
                "set macro_control=action, or macro_cache_size=0"
            )
        return self

    @model_validator(mode="after")
    def _movement_fits(self) -> Self:
        road = self.cell_layout == "road"
        if self.tracks and (self.speed_mps or self.commuting):
            raise ValueError("the tracks say how users move; leave speed_mps and commuting out")
        if self.tracks and self.cell_layout not in ("random", "grid"):
            raise ValueError("cells on tracks are random or on a grid; set one, or give sites")
        if road and self.commuting:
            raise ValueError("vehicles on a road pass once; leave commuting out")
        if road and not self.speed_mps:
            raise ValueError("vehicles on a road need a speed; set speed_mps, such as 20")
        if self.presence and not self.users_change:
            raise ValueError("users come and go on a road or on tracks only; leave presence out")
        return self

    @model_validator(mode="after")
    def _form_fits(self) -> Self:
        if self.actions == "fractions" and self.reward == "saving":
            raise ValueError("a saving is that of one cell's turn; set actions to swap or top-k")
        return self

    def with_terms(self, terms: Linearised | None) -> Self:
        """A copy that carries a model's terms to all that reads `prices`. They are no setting."""
        copy = self.model_copy()
        copy._terms = terms
        return copy

    @property
    def linearised(self) -> Linearised | None:
        return self._terms

    @property
    def term_slopes(self) -> Totals:
        return self._terms.slopes if self._terms else Totals()

    def idle(self) -> dict[str, str]:
        return idle_settings(self)

    @property
    def _cells_known(self) -> bool:
        return not (self.trace or self.sites) or "num_cells" in self.model_fields_set

    @property
    def _has_days(self) -> bool:
        return self.daily or (bool(self.trace) and self.peak_backhaul < 1)

    @property
    def day_slots(self) -> int:
        """Slots after which load and backhaul repeat."""
        return round(DAY_SECONDS / self.slot_seconds) if self._has_days else 1

    @property
    def uses_sizes(self) -> bool:
        return super().uses_sizes or (bool(self.cache_bytes) and self.size_column is None)

    @property
    def equal_sizes(self) -> bool:
        """Whether all contents have size 1, so that bytes say no more than requests."""
        return not (self.uses_sizes if self.trace else self.size_spread)

    @property
    def unscored_slots(self) -> int:
        """The first slots of an episode, which come before the `horizon` that are scored."""
        return (self.warm_slots or 0) if self.warm_up and self.split == "eval" else 0

    @property
    def episode_slots(self) -> int:
        return self.unscored_slots + self.horizon

    @property
    def patterned(self) -> bool:
        """Whether demand has a pattern that the kernel follows from slot to slot."""
        return not self.trace and (self.daily or self.demand in ("markov", "shot-noise"))

    @property
    def capacities(self) -> FloatArray:
        """(cells,) each cell's capacity."""
        return np.broadcast_to(np.array(self.cache_size), self.num_cells)

    @property
    def num_caches(self) -> int:
        """The cells' caches, and after them the macro cache, which is no user's home."""
        return self.num_cells + (self.macro_cache_size > 0)

    @property
    def num_deciding(self) -> int:
        """The first caches, which the action fills."""
        return self.num_cells + (self.macro_control == "action")

    @property
    def cache_capacities(self) -> FloatArray:
        """(caches,)"""
        return np.append(self.capacities, self.macro_cache_size)[: self.num_caches]

    @property
    def num_links(self) -> int:
        """Most caches that can serve one user: by radio, and then by wire."""
        return self.max_links + self.most_wires + (self.macro_cache_size > 0)

    @property
    def wired(self) -> bool:
        """Whether a request may come by wire from another cache."""
        return self.num_links > self.max_links

    @property
    def users_change(self) -> bool:
        """Whether users arrive and leave."""
        return bool(self.tracks) or self.cell_layout == "road"

    @property
    def mean_users(self) -> float:
        """Users who are there in a typical slot."""
        usual = ROAD_PRESENCE if self.cell_layout == "road" else 1
        return self.num_users * (self.presence or usual)

    @property
    def mean_requests(self) -> float:
        """Requests in a typical slot, over all cells."""
        return self.slot_requests or self.mean_users * self.requests_per_user
