"""Actions that the agents took in release 0.2.0, whose networks were compiled by hand."""

from pathlib import Path

from cache_envs.registry import MAIN_ENV

ACTIONS = Path(__file__).with_name("recorded.npz")
STORED = Path(__file__).parents[1] / "releases"
LOG = {"trace": str(STORED / "inputs/trace.csv"), "num_cells": 2, "cache_size": 4}
WIRES = {"wire_neighbours": 2, "macro_cache_size": 6}
SIZES = {"size_spread": 0.6, "cache_size": [3, 5, 2.5, 5, 8, 5, 1, 5], "lifetime_slots": 6}

CASES = {
    "generalist": ("generalist", MAIN_ENV, {}),
    "generalist by day": ("generalist", "SmallCellCommute-v1", {}),
    "generalist by age": ("generalist", "SmallCellViral-v0", {}),
    "generalist on whole contents": ("generalist", "SmallCellWhole-v0", {}),
    "generalist on a road": ("generalist", "SmallCellRoad-v0", {}),
    "generalist on a chain": ("generalist", "SmallCellTiny-v1", {}),
    "generalist on wires": ("generalist", MAIN_ENV, WIRES),
    "generalist on sizes": ("generalist", MAIN_ENV, SIZES),
    "generalist on a log": ("generalist", MAIN_ENV, LOG),
    "hit density": ("generalist", "RequestCaching-v0", {}),
    "graph": ("es", MAIN_ENV, {}),
    "graph on wires": ("es", MAIN_ENV, WIRES),
    "graph on sizes": ("es", MAIN_ENV, SIZES),
    "graph by cell": ("self-play", MAIN_ENV, {}),
    "graph under sac": ("sac", MAIN_ENV, {}),
    "graph by day": (STORED / "b56992f/files/agents/graph-day", "SmallCellDaily-v0", {}),
    "graph by age": (STORED / "b56992f/files/agents/graph-age", "SmallCellViral-v0", {}),
    "coordinator": (STORED / "59d3063/files/agents/coordinator", MAIN_ENV, SIZES),
    "coordinator by cell": (STORED / "59d3063/files/agents/coordinator-players", MAIN_ENV, {}),
}
"""For each array of (steps, ...) actions from seed 0: the agent, the id and the settings."""
