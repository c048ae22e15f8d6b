"""The shortlist: a few contents that a cell holds and a few that it could, without their names.

It is made from the central observation and the moves so far in the slot, and from nothing else.
"""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, inlined, kernel
from cache_envs.layout import Part
from cache_envs.models.small_cell.cost.placing import Caches

HELD, OFFERED = 5, 4
ROWS = HELD + OFFERED
EMPTY, ABSENT = -1, -2
"""In place of a row's content: free room that an offered content fits in, and no row."""
ROUNDING = 1 + 1e-9
GAIN, CENTRE = 2.0, 0.4
"""They bring a usual share near 0."""
FLAG_UNIT = 4.0
"""Flags are stored small. A stock network would otherwise go by them, and overlook the shares."""
COVERED_WEIGHT = 0.2
"""In choosing the offers, what a request counts for if another cell can serve it."""

SHARES = (
    *("fast", "slow", "expected", "upcoming"),
    *("network_fast", "network_slow", "own", "uncovered"),
)
ROW_PARTS = (*SHARES, "covered", "to_fetch", "empty", "size", "age", "life")
CELL_PARTS = ("room", "fetched", "capacity", "load", "dearness", "time_of_day", "part_done")
FAST, SLOW, EXPECTED, UPCOMING, NETWORK_FAST, NETWORK_SLOW, OWN, UNCOVERED = range(8)
COVERED, TO_FETCH, IS_EMPTY, SIZE, AGE, LIFE = range(8, 14)
ROOM, FETCHED, CAPACITY, LOAD, CLOCK = range(len(ROW_PARTS) * ROWS, len(ROW_PARTS) * ROWS + 5)
CLOSED = CLOCK + 4
ASKED, COVER, UNMET, MISSED, KEYS = range(5)
"""The rows of `Desk.work`: a content's requests in reach, the share that other cells cover, the
requests that they leave, its rank as an offer, and room for the rows' own numbers."""


def shortlist_parts(swaps: bool) -> dict[str, Part]:
    """Most are near 0 in a usual turn, since a stock network learns slowly from offset inputs."""
    parts = dict.fromkeys(ROW_PARTS, Part((ROWS,))) | dict.fromkeys(CELL_PARTS, Part(()))
    parts |= dict.fromkeys(SHARES, Part((ROWS,), low=-1.0, high=1.25))
    parts |= dict.fromkeys(("covered", "size"), Part((ROWS,), low=-1.0))
    parts |= dict.fromkeys(("to_fetch", "empty"), Part((ROWS,), FLAG_UNIT))
    parts |= dict.fromkeys(("capacity", "load"), Part((), low=-1.0))
    parts["room"] = Part((), FLAG_UNIT)
    parts["time_of_day"] = Part((2,), low=-1.0)
    return parts | ({"closed": Part((HELD, OFFERED))} if swaps else {})


class Desk(NamedTuple):
    """What the cells know while they move. Every array's first axis is the environment."""

    caches: Caches
    """As the moves so far leave them. `crossed` is all that can be held without a fetch."""
    counts: FloatArray
    """(signals, cells + 1, contents) requests per slot by home, and last by all homes. The signals
    are `fast` and `slow`, and `expected` and `upcoming` if the task has them."""
    totals: FloatArray
    """(signals, cells + 1) their sums."""
    mixed: FloatArray
    """(cells, contents) the mean of the signals for the coming slot."""
    lives: FloatArray
    """(2, contents) `age` and `life` as they are shown."""
    clock: FloatArray
    """(4,) `dearness`, `time_of_day` and `part_done` as they are shown."""
    exposure: FloatArray
    """(cells, contents) where only hits are observed, and otherwise for no cell."""
    limit: FloatArray
    """The most that a cell can fetch in this slot."""
    links: IntArray
    """(users, num_links) each user's caches, its home first, or -1."""
    starts: IntArray
    """(cells + 2,) where each cell's part of `audience` starts."""
    audience: IntArray
    """(users × num_links,) the users who reach each cell."""
    residents: FloatArray
    """(cells,) the users whose home it is."""
    rows: IntArray
    """(cells, ROWS) the contents on each cell's last shortlist."""
    room: FloatArray
    """(cells,) its free capacity at that time."""
    homes: IntArray
    """(cells,) room to work in, like the next two."""
    weights: FloatArray
    work: FloatArray
    """(5, contents, or more if the `SHARES` need it)"""
    unit: float
    """Requests a slot for which a count is 1."""
    worth: FloatArray
    """(num_links + 1,) the share of a miss's cost that each kind of link spares: 1 by radio, and
    last 0. It never rises. This and `unit` are the same in every environment."""


@kernel
def _list_audiences(desk: Desk, env: int) -> None:
    links, starts, residents = desk.links[env], desk.starts[env], desk.residents[env]
    clear(starts)
    clear(residents)
    for user in range(len(links)):
        residents[links[user, 0]] += links[user, 0] >= 0
        for cell in links[user]:
            starts[U(cell + 2)] += cell >= 0
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for user in range(len(links)):
        for cell in links[user]:
            if cell >= 0:
                desk.audience[env, U(starts[U(cell + 1)])] = user
                starts[U(cell + 1)] += 1


@kernel
def lay_out(desk: Desk, seen: FloatArray, at: tuple[int, ...], env: int) -> None:
    """Begin a slot from one central observation.

    Args:
        at: where its parts placement, crossed, fast, slow, sizes and link_cells start.
    """
    caches, counts, mixed = desk.caches, desk.counts[env], desk.mixed[env]
    cells, contents = mixed.shape
    held, free = seen[at[0] : at[0] + mixed.size], seen[at[1] : at[1] + mixed.size]
    fast, slow = seen[at[2] : at[2] + mixed.size], seen[at[3] : at[3] + mixed.size]
    placement, crossed, mean = caches.placement[env].flat, caches.crossed[env].flat, mixed.flat
    for i in range(mixed.size):
        placement[i], crossed[i] = held[i], min(held[i] + free[i], np.float32(1))
    own_fast, own_slow = counts[FAST].flat, counts[SLOW].flat
    for i in range(mixed.size):
        own_fast[i], own_slow[i], mean[i] = fast[i], slow[i], np.float32(0.5) * (fast[i] + slow[i])
    if len(counts) > EXPECTED:
        expected = counts[EXPECTED].flat
        for i in range(mixed.size):
            mean[i] = np.float32(0.5) * (mean[i] + expected[i])
    for signal in range(len(counts)):
        everywhere, totals = counts[signal, cells], desk.totals[env, signal]
        clear(everywhere)
        totals[cells] = 0
        for cell in range(cells):
            own, total = counts[signal, cell], np.float32(0)
            for j in range(contents):
                everywhere[j] += own[j]
                total += own[j]
            totals[cell] = total
            totals[cells] += total
    for j in range(contents):
        caches.sizes[env, j] = seen[U(at[4] + j)]
    clear(caches.fetched[env])
    links, moved = desk.links[env].flat, False
    for i in range(desk.links[env].size):
        link = np.int32(seen[U(at[5] + i)] * np.float32(cells) + np.float32(1.5)) - 1
        moved |= links[i] != link
        links[i] = link
    if moved:
        _list_audiences(desk, env)


@inlined
def _place_of(cell: int, reached: IntArray) -> int:
    place = 0
    for k in range(len(reached)):
        place += k * (reached[k] == cell)
    return place


@kernel
def _weigh_homes(desk: Desk, env: int, cell: int) -> int:
    """List the homes of a cell's audience, and weigh each by the share of its users in it."""
    homes, weights, count = desk.homes[env], desk.weights[env], 1
    homes[0], weights[cell] = cell, 1
    for i in range(desk.starts[env, cell], desk.starts[env, cell + 1]):
        reached = desk.links[env, U(desk.audience[env, i])]
        home = reached[0]
        if home != cell:
            if weights[U(home)] == 0:
                homes[count], count = home, count + 1
            weights[U(home)] += (
                desk.worth[U(_place_of(cell, reached))] / desk.residents[env, U(home)]
            )
    return count


@inlined
def _insert(rows: IntArray, keys: FloatArray, content: int, key: float) -> None:
    """Keep the contents with the highest keys, highest first. Of two equals, the earlier leads."""
    at = len(rows) - 1
    if key > keys[U(at)]:
        while at > 0 and key > keys[U(at - 1)]:
            rows[U(at)], keys[U(at)] = rows[U(at - 1)], keys[U(at - 1)]
            at -= 1
        rows[U(at)], keys[U(at)] = content, key


@kernel
def _survey(desk: Desk, env: int, cell: int, homes: IntArray) -> None:
    """Fill the rows of `work` up to `MISSED`, for all contents."""
    counts, placement, links = desk.counts[env], desk.caches.placement[env], desk.links[env]
    work, contents, one = desk.work[env], placement.shape[1], np.float32(1)
    asked, covered, uncovered, missed = work[ASKED], work[COVER], work[UNMET], work[MISSED]
    clear(work[:KEYS])
    first, stop = desk.starts[env, cell], desk.starts[env, cell + 1]
    for i in range(first, stop):
        reached = links[U(desk.audience[env, U(i)])]
        mixed, share = desk.mixed[env, U(reached[0])], np.float32(0)
        for k in range(len(reached)):
            if reached[k] == cell:
                share = one / desk.residents[env, U(reached[0])]
            elif reached[k] >= 0:
                held = placement[U(reached[k])]
                for j in range(contents):
                    missed[j] += held[j]
            # What the links so far leave must come from the next, dearer kind.
            step, going_on = desk.worth[k] - desk.worth[k + 1], np.float32(k + 1 < len(reached))
            for j in range(contents if step else 0):
                given, missed[j] = min(missed[j], one), going_on * missed[j]
                covered[j] += step * given
                uncovered[j] += step * share * mixed[j] * (one - given)
    for home in homes:
        weight, mixed = desk.weights[env, U(home)], desk.mixed[env, U(home)]
        for j in range(contents):
            asked[j] += weight * mixed[j]
        if len(counts) > UPCOMING:
            upcoming = counts[UPCOMING, U(home)]
            for j in range(contents):
                missed[j] += weight * upcoming[j]
    everywhere, tie = counts[SLOW, len(placement)], np.float32(1e-3 / len(placement))
    each, weight = one / np.float32(max(stop - first, 1)), np.float32(COVERED_WEIGHT)
    for j in range(contents):
        covered[j] *= each
        asked[j] += missed[j] + tie * everywhere[j]
        unmet = uncovered[j] + missed[j] * (one - covered[j])
        missed[j] = weight * asked[j] + (one - weight) * unmet


@kernel
def _offer_least_known(
    exposure: FloatArray, sizes: FloatArray, most: float, ranks: FloatArray
) -> None:
    """A content that nobody holds has no requests to show, and would never be offered."""
    chosen, least = -1, np.float32(2)
    for j in range(len(sizes)):
        if ranks[j] >= 0 and sizes[j] <= most and exposure[j] < least:
            chosen, least = j, exposure[j]
    if chosen >= 0:
        ranks[chosen] = 1e20


@kernel
def _choose_rows(desk: Desk, env: int, cell: int) -> None:
    """The least requested of what the cell holds, and the most missed of what could come in."""
    caches, rows, work = desk.caches, desk.rows[env, cell], desk.work[env]
    held, free, sizes = caches.placement[env, cell], caches.crossed[env, cell], caches.sizes[env]
    asked, ranks, keys = work[ASKED], work[MISSED], work[KEYS]
    for row in range(ROWS):
        rows[row], keys[row] = ABSENT, -1e30
    room, count = np.float64(caches.capacity[env, cell]) * ROUNDING, 0
    for j in range(len(held)):
        if held[j] > 0:
            room, count = room - np.float64(held[j]) * sizes[j], count + 1
            _insert(rows[:HELD], keys[:HELD], j, -asked[j])
    allowance = desk.limit[env] * ROUNDING - caches.fetched[env, cell]
    for j in range(len(held)):
        may = (held[j] == 0) & (sizes[j] > 0) & (sizes[j] * (np.float32(1) - free[j]) <= allowance)
        ranks[j] = ranks[j] if may else np.float32(-2e30)
    filler, best = ABSENT, np.float32(-1)
    for j in range(len(held) if room > 1e-6 else 0):
        if sizes[j] <= room and ranks[j] > best:
            filler, best = j, ranks[j]
    if filler >= 0:
        empty = max(HELD - count, 1)
        for row in range(HELD - 1, -1, -1):
            rows[row] = rows[row - empty] if row >= empty else EMPTY
    desk.room[env, cell] = most = room
    for j in rows[:HELD]:
        most += np.float64(held[U(j)]) * sizes[U(j)] if j >= 0 else 0.0
    if desk.exposure.size:
        _offer_least_known(desk.exposure[env, cell], sizes, most, ranks)
    for j in range(len(held)):
        if ranks[j] > keys[ROWS - 1] and sizes[j] <= most:
            _insert(rows[HELD:], keys[HELD:ROWS], j, ranks[j])
    for j in rows[HELD:]:
        filler = ABSENT if j == filler else filler
    if filler >= 0:  # Without it, room that no popular content fits in would stay unused.
        rows[ROWS - 1] = filler


@inlined
def is_open(desk: Desk, env: int, cell: int, out: int, into: int) -> bool:
    """Whether the content `into` may take the place of `out`, both from the cell's shortlist."""
    if into < 0 or out == ABSENT:
        return False
    return bool(out >= 0 or desk.caches.sizes[env, U(into)] <= desk.room[env, cell])


@inlined
def _about_one(value: float) -> float:
    """-1 for 0, 0 for 1, and nearly 1 for a large value."""
    return (value - 1) / (value + 1)


@kernel
def _describe_rows(desk: Desk, env: int, cell: int, homes: IntArray, out: FloatArray) -> None:
    """Write the rows' parts, with the shares of requests still as counts."""
    caches, counts, rows = desk.caches, desk.counts[env], desk.rows[env, cell]
    everywhere, work = counts.shape[1] - 1, desk.work[env]
    for row in range(ROWS):
        if rows[row] < 0:
            out[IS_EMPTY * ROWS + row] = 1 / FLAG_UNIT
            continue
        j = U(rows[row])
        for signal in range(len(counts)):
            total = np.float32(0)
            for home in homes:
                total += desk.weights[env, U(home)] * counts[signal, U(home), j]
            out[signal * ROWS + row] = total
        out[NETWORK_FAST * ROWS + row] = counts[FAST, everywhere, j]
        out[NETWORK_SLOW * ROWS + row] = counts[SLOW, everywhere, j]
        out[OWN * ROWS + row], out[UNCOVERED * ROWS + row] = counts[SLOW, cell, j], work[UNMET, j]
        out[COVERED * ROWS + row] = work[COVER, j] - 0.5
        out[TO_FETCH * ROWS + row] = (1 - caches.crossed[env, cell, j]) / FLAG_UNIT
        out[SIZE * ROWS + row] = _about_one(caches.sizes[env, j])
        out[AGE * ROWS + row], out[LIFE * ROWS + row] = desk.lives[env, 0, j], desk.lives[env, 1, j]
        if desk.exposure.size:
            out[AGE * ROWS + row] = 1 - desk.exposure[env, cell, j]


@inlined
def _set_unit(units: FloatArray, part: int, total: float) -> None:
    for i in range(part * ROWS, (part + 1) * ROWS):
        units[U(i)] = total


@kernel
def _as_shares(desk: Desk, env: int, cell: int, homes: IntArray, out: FloatArray) -> float:
    """Turn counts into `SHARES`, and return the count of all requests in reach.

    A share is multiplied by the capacity. Under Zipf's law, that is of one order at the margin of a
    cache of any size.
    """
    totals, units, mixed, total = desk.totals[env], desk.work[env, KEYS], 0.0, 0.0
    for signal in range(NETWORK_FAST):
        if signal < len(totals):
            total = 0.0
            for home in homes:
                total += desk.weights[env, U(home)] * totals[signal, U(home)]
            if signal <= EXPECTED:
                mixed = total if signal == FAST else 0.5 * (mixed + total)
        else:
            for row in range(ROWS):
                out[signal * ROWS + row] = out[SLOW * ROWS + row]
        _set_unit(units, signal, total)
    _set_unit(units, NETWORK_FAST, totals[FAST, -1])
    _set_unit(units, NETWORK_SLOW, totals[SLOW, -1])
    _set_unit(units, OWN, totals[SLOW, cell])
    _set_unit(units, UNCOVERED, mixed)
    capacity = desk.caches.capacity[env, cell]
    for i in range(COVERED * ROWS):
        scaled = out[i] * capacity
        root = np.sqrt(scaled / (scaled + units[i] + np.float32(1e-30)))
        out[i] = np.float32(GAIN) * (root - np.float32(CENTRE))
    return mixed


@kernel
def shortlist(desk: Desk, env: int, cell: int, out: FloatArray) -> None:
    """Choose a cell's rows, and write what it sees."""
    homes, rows = desk.homes[env, : _weigh_homes(desk, env, cell)], desk.rows[env, cell]
    _survey(desk, env, cell, homes)
    _choose_rows(desk, env, cell)
    clear(out)
    _describe_rows(desk, env, cell, homes, out)
    requests = desk.unit * _as_shares(desk, env, cell, homes, out)
    for home in homes:
        desk.weights[env, U(home)] = 0
    capacity, room = desk.caches.capacity[env, cell], max(desk.room[env, cell] - 1e-6, 0.0)
    out[ROOM] = room / (room + 1) / FLAG_UNIT
    out[FETCHED] = min(max(desk.caches.fetched[env, cell] / desk.limit[env], 0.0), 1.0)
    out[CAPACITY], out[LOAD] = _about_one(capacity / HELD), _about_one(requests / capacity / HELD)
    for i in range(CLOSED - CLOCK):
        out[CLOCK + i] = desk.clock[env, i]
    for row in range(HELD if len(out) > CLOSED else 0):
        for offer in range(OFFERED):
            may = is_open(desk, env, cell, rows[row], rows[HELD + offer])
            out[CLOSED + row * OFFERED + offer] = not may
