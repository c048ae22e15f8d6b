"""ns-2's movement files, as `setdest`, BonnMotion and SUMO's traceExporter write them."""

import math
import re
from collections import defaultdict

import numpy as np

from cache_envs.data.columns.table import FIX_ROLES, Table
from cache_envs.data.files.decoding import Blocks
from cache_envs.data.formats.frames import fixed_table
from cache_envs.errors import InputError

_NUMBER = r"(-?\d+\.?\d*(?:[eE][-+]?\d\d?)?)"
_START = re.compile(rf"\$node_\((\d+)\)\s+set\s+([XYZ])_\s+{_NUMBER}")
_MOVE = re.compile(
    rf'\$ns_\s+at\s+{_NUMBER}\s+"\$node_\((\d+)\)\s+setdest' + rf"\s+{_NUMBER}" * 3 + r'\s*"'
)


def ns2_table(blocks: Blocks) -> Table:
    """Each node's position at time 0, at each turn or stop, and at the end of the last movement."""
    starts: dict[int, dict[str, float]] = defaultdict(dict)
    moves: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    joins_later = False
    for first, block in blocks:
        for number, line in enumerate(map(str.strip, block.splitlines()), first):
            if found := _START.fullmatch(line):
                starts[int(found[1])][found[2]], joins_later = float(found[3]), bool(moves)
            elif found := _MOVE.fullmatch(line):
                moves[int(found[2])].append(tuple(map(float, found.group(1, 3, 4, 5))))
            elif "$node_" in line and not line.startswith("#"):
                raise InputError(
                    f"line {number}: {line[:60]!r} is no start and no setdest; mend it"
                )
    if lacking := [node for node in (*starts, *moves) if not {"X", "Y"} <= starts[node].keys()]:
        raise InputError(f"node {lacking[0]} has no start; set its X_ and Y_")
    places = {node: (at["X"], at["Y"]) for node, at in sorted(starts.items())}
    # SUMO declares a car as it enters, and lists where it is at each step until it leaves.
    if joins_later and all(own[0][1:3] == places[node] for node, own in moves.items()):
        rows = [(node, *move[:3]) for node in sorted(moves) for move in moves[node]]
    else:
        paths = {node: _path(*at, moves[node]) for node, at in places.items()}
        end = max((path[-1][0] for path in paths.values()), default=0.0)
        for path in (path for path in paths.values() if path[-1][0] < end):
            path.append((end, *path[-1][1:]))
        rows = [(node, *fix) for node, path in paths.items() for fix in path]
    columns = dict(zip(FIX_ROLES, np.reshape(rows, (-1, 4)).T, strict=True))
    return fixed_table("ns-2", "tracks", columns, FIX_ROLES, "metres")


def _path(x: float, y: float, moves: list[tuple[float, ...]]) -> list[tuple[float, float, float]]:
    """(time, x, y) of one node. From a move's time it heads for that goal, at that speed."""
    path = [(0.0, x, y)]
    for time, goal_x, goal_y, speed in sorted(moves, key=lambda move: move[0]):
        times, *places = zip(*path[-2:], strict=True)
        x, y = (float(np.interp(time, times, each)) for each in places)
        while path and path[-1][0] >= time:
            path.pop()
        path.append((time, x, y))
        if speed > 0 and (arrival := time + math.hypot(goal_x - x, goal_y - y) / speed) > time:
            path.append((arrival, goal_x, goal_y))
    return path
