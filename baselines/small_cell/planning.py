"""What the main environment's policies share: reading a scene, and carrying out a plan."""

import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from baselines.policy import Policy, as_action
from baselines.small_cell.estimate import (
    CountKnobs,
    EstimateKnobs,
    counted_demand,
    estimate_demand,
    in_effect,
    less_noise,
)
from baselines.small_cell.exploring import hopeful_demand
from baselines.small_cell.filling import fill_cell
from baselines.small_cell.paying import what_pays
from baselines.small_cell.scene import Scene as Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.layout import Layout
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, prices, slowed, wire_tiers
from cache_envs.models.small_cell.cost.sources import NO_WIRES
from cache_envs.settings import Settings


class PlanKnobs(CountKnobs):
    guard: float = Field(0.5, ge=0)
    """Bonus, as a share of its worth, for a content that needs no fetch."""
    stickiness: float = Field(0.0, ge=0)
    """Further bonus for a content that is held already."""
    interval: int = Field(1, ge=1)
    """Slots between plans."""


class PlannerKnobs(EstimateKnobs, PlanKnobs):
    """Those of the shared estimate too."""


ESTIMATE_SEARCH: dict[str, Sequence[Any]] = {
    "recency": (0.0, 0.2, 0.4, 0.6, 0.8, 1.0),
    "pooling": (0.0, 0.15, 0.3, 0.5, 0.7, 1.0),
    "habit": (0.0, 0.5, 0.8, 0.95, 1.0),
    "day_pooling": (0.0, 0.5, 0.8, 1.0),
    "trust": (1.0, 2.0, 4.0, 8.0, 16.0),
    "optimism": (0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5),
    "following": (0.0, 0.01, 0.03, 0.1, 0.3),
}
PLANNER_SEARCH: dict[str, Sequence[Any]] = ESTIMATE_SEARCH | {
    "guard": (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0, 64.0),
    "stickiness": (0.0, 0.1, 0.25, 0.5, 1.0),
    "interval": (1, 2, 5, 10),
}

OF_LINKS = ("links", "airtime")
WITHOUT_WIRES = (
    "mean-field, matching, restaurant and evolutionary plan for the cells in radio reach alone, "
    "since their papers have no wires between caches"
)

Knobs = TypeVar("Knobs", bound=PlanKnobs)


def scene_in(scenes: Scene, env: int) -> Scene:
    """One of a batch, without its absent users."""
    scene = Scene._make([*(part[env] for part in scenes[:-2]), *scenes[-2:]])
    if (there := scene.links[:, 0] >= 0).all():
        return scene
    users = {name: getattr(scene, name)[there] for name in (*OF_LINKS, "share")}
    return scene._replace(**users)


def fetch_share(scene: Scene, patience: float) -> FloatArray:
    """(contents,) the share of a fetch's price that one slot must earn, before it expires."""
    return np.asarray(np.ones(len(scene.sizes)) / np.minimum(patience, scene.life))


def by_radio(scene: Scene, config: SmallCellConfig) -> Scene:
    """The scene without its wires and its macro cache."""
    cells = ("placement", "at_hand", "bonus", "demand", "capacities")
    kept: dict[str, Any] = {name: getattr(scene, name)[: config.num_cells] for name in cells}
    kept |= {name: getattr(scene, name)[:, : config.max_links].copy() for name in OF_LINKS}
    return scene._replace(**kept, tiers=NO_WIRES, fixed=0)


def after_macro(scene: Scene, config: SmallCellConfig) -> Scene:
    """The scene once a macro cache in the action has moved, for a policy with no plan for it.

    Like the environment's rule, it keeps what the cells leave most, of what has passed through it.
    """
    if config.macro_control != "action":
        return scene
    links, placement, at_hand = scene.links[:, :-1], scene.placement.copy(), scene.at_hand[-1]
    missing = (1 - (placement[links] * (links >= 0)[..., None]).sum(axis=1)).clip(0)
    asked = scene.share @ (scene.demand[links[:, 0]] * missing) * scene.bonus[-1]
    within = at_hand if config.observe_misses else np.ones_like(at_hand)
    chosen = fill_cell(asked * (within > 0), scene.sizes, scene.capacities[-1], config.coded)
    placement[-1] = np.minimum(chosen, within)
    return scene._replace(placement=placement, fixed=1)


def prices_at(idle: Prices, config: SmallCellConfig, phase: ArrayLike) -> Prices:
    """The prices in a slot of the day."""
    return slowed(idle, clock(config).slowness[int(np.rint(phase))])


def within_fetch_limit(wanted: FloatArray, scene: Scene, prices: Prices) -> FloatArray:
    """Go only as far toward a plan as the backhaul allows, so that nothing is dropped in vain."""
    fetched = np.maximum(wanted - scene.at_hand, 0) @ scene.sizes
    way = prices.fetch_limit / np.maximum(fetched, prices.fetch_limit)
    return np.asarray(scene.placement + way[:, None] * (wanted - scene.placement))


def _residents(links: IntArray, caches: int) -> IntArray:
    """(envs, caches, 1) the users whose home each is."""
    homes = links[..., 0] + caches * np.arange(len(links))[:, None]
    counts = np.bincount(homes[links[..., 0] >= 0], minlength=len(links) * caches)
    return counts.reshape(len(links), caches, 1)


def _per_size(sizes: FloatArray, config: SmallCellConfig) -> FloatArray:
    """(envs, 1, contents) factors on demand, where part of a miss's price is not by its size."""
    share = min(config.term_slopes.misses / prices(config).miss(0), 1)
    return np.asarray(1 - share + share / np.where(sizes > 0, sizes, 1))[:, None]


def read_scenes(
    seen: dict[str, FloatArray], config: SmallCellConfig, knobs: PlanKnobs, checked: bool = False
) -> Scene:
    """A `Scene` whose arrays have the environment as a first axis.

    Demand is the shared estimate, or plain counts for a policy that has none of its knobs.

    Args:
        checked: whether plans will go through `what_pays`, which needs the `trusted` demand.
    """
    placement = seen["placement"]
    links = np.rint(seen["link_cells"]).astype(np.int64)
    by_cell, known = _residents(links, config.num_caches), not config.trace
    at_home = by_cell[np.arange(len(links))[:, None], links[..., 0], 0]
    told = "state" in seen and isinstance(knobs, EstimateKnobs) and not config.daily_taste
    trusted = None
    if "popularity" in seen:
        demand = seen["popularity"].copy()
    elif "exposure" in seen and not told:
        (demand, trusted), known = hopeful_demand(seen, links, by_cell, config, knobs), False
    elif isinstance(knobs, EstimateKnobs):
        demand = estimate_demand(seen, config, knobs)
    else:
        demand = counted_demand(seen, knobs)
    if known:
        # The averages start from zero, but each cell's mean load is known.
        load = config.requests_per_user * by_cell
        if config.daily:
            load = load * clock(config).load[np.rint(seen["phase"]).astype(np.int64), None, None]
        demand *= load / np.maximum(demand.sum(axis=2, keepdims=True), 1e-30)
    if trusted is None:
        trusted = less_noise(demand, seen, config, knobs) if checked else demand
    if config.term_slopes.misses > 0 and not config.equal_sizes:
        demand, trusted = (each * _per_size(seen["sizes"], config) for each in (demand, trusted))
    at_hand = np.minimum(placement + seen["crossed"], 1)
    return Scene(
        placement=placement,
        at_hand=at_hand,
        bonus=(1 + knobs.guard * at_hand) * (1 + knobs.stickiness * placement),
        demand=demand,
        sizes=seen["sizes"],
        capacities=seen["capacities"],
        links=links,
        airtime=config.content_bits / np.maximum(seen["link_rates"], 1e-9),
        share=(links[..., 0] >= 0) / np.maximum(at_home, 1),
        life=np.rint(seen.get("time_left", np.inf)) * np.ones_like(seen["sizes"]),
        trusted=trusted,
        tiers=wire_tiers(config) if config.wired else NO_WIRES,
        fixed=config.num_caches - config.num_deciding,
    )


class Planner(Policy[SmallCellConfig, Knobs]):
    """A policy that plans a placement from the estimated demand, every `interval` slots."""

    knobs_type: ClassVar[type[Settings]] = PlannerKnobs
    search: ClassVar[Mapping[str, Sequence[Any]]] = PLANNER_SEARCH
    plans_for: ClassVar[Literal["radio", "wires", "macro"]] = "wires"
    """The cells in reach alone; the wired caches too; or also what a macro in the action holds."""
    checks_prices = False
    """Whether only `what_pays` of a plan is carried out."""

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: Knobs) -> None:
        super().__init__(config, layout, knobs)
        self.idle_prices = prices(config)
        self.prices: Prices = self.idle_prices
        """Those of the slot that is being planned."""
        self.env = 0
        """The place in the batch of the environment that is being planned."""
        if self.plans_for == "radio" and config.wired:
            warnings.warn(WITHOUT_WIRES, stacklevel=1)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return in_effect(cls.search, cls.knobs_type, config)

    def foresee(self, scene: Scene, seen: dict[str, FloatArray]) -> Scene:
        """What to plan for, given one observation's parts. By default, the coming slot."""
        return scene

    @abstractmethod
    def plan(self, scene: Scene) -> FloatArray:
        """The (cells, contents) fractions to hold."""

    def act(self, observations: FloatArray) -> FloatArray:
        config, knobs, seen = self.config, self.knobs, self.layout.read(observations)
        fractions = seen["placement"].copy()
        # The first requests are seen in slot 1, so plans fall on slots 1, 1 + interval, ...
        due = np.flatnonzero((np.rint(seen["clock"]) - 1) % knobs.interval == 0)
        if len(due):
            scenes = read_scenes(seen, config, knobs, self.checks_prices)
            for env in due.tolist():
                scene, own = scene_in(scenes, env), {name: part[env] for name, part in seen.items()}
                now = prices_at(self.idle_prices, config, phase := own.get("phase", 0))
                self.env, self.prices = env, now
                if len(scene.links):
                    fractions[env] = self._plan_all(scene, own)
                    if self.checks_prices:
                        fractions[env] = what_pays(fractions[env], scene, now, phase, config, knobs)
                if config.day_slots > 1 and config.coded:
                    fractions[env] = within_fetch_limit(fractions[env], scene, now)
        return as_action(fractions[:, : config.num_deciding])

    def _plan_all(self, scene: Scene, seen: dict[str, FloatArray]) -> FloatArray:
        """`plan` on the part of the scene that it is for."""
        config = self.config
        if not config.wired:
            return self.plan(self.foresee(scene, seen))
        if self.plans_for != "macro":
            scene = after_macro(scene, config)
        part = by_radio(scene, config) if self.plans_for == "radio" else scene
        free = len(scene.placement) - scene.fixed
        return np.vstack([self.plan(self.foresee(part, seen))[:free], scene.placement[free:]])


@compiled
def demand_in_reach(scene: Scene, outreach: float) -> FloatArray:
    """(cells, contents) a cell's own demand, plus `outreach` × that of other users who reach it."""
    demand = scene.demand.copy()
    for user in range(len(scene.links)):
        home = scene.links[user, 0]
        for cell in scene.links[user, 1:]:
            for j in range(demand.shape[1] if cell >= 0 else 0):
                demand[cell, j] += outreach * scene.share[user] * scene.demand[home, j]
    return demand
