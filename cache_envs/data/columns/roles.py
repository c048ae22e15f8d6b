"""Which column has which role: by the user's settings, a declared layout, or the header's names."""

from collections.abc import Iterable, Mapping

from cache_envs.data.columns.layouts import CLOCK, DAY, FILE, FOLDER, MOMENT
from cache_envs.data.columns.names import is_named, parts_of, position_of, rank, same_name, unit_of
from cache_envs.data.columns.table import Table
from cache_envs.data.options import IGNORED
from cache_envs.errors import InputError

_OF_PATH = {FILE: -1, FOLDER: -2}
"""The positions that stand for a row's file and folder."""
DATED = rf"{MOMENT}|{DAY}|([6-9]\d{{8}}|1\d{{9}})(\d{{3}}){{0,3}}([.,]\d+)?|1[23]\d{{16}}"
"""A date, or an epoch time in any unit."""
Given = Mapping[str, tuple[str, int | str]]
"""For each role that the user has set, the setting's name and value."""


class Roles:
    """The roles of one table's columns. Making it applies the settings, and then the layout.

    Args:
        setting: what gives a role's column, for questions. `{}` in it stands for the role.
    """

    def __init__(self, table: Table, kind: str, given: Given, setting: str) -> None:
        self.table, self.setting, self.given = table, setting, given
        self.columns: dict[str, tuple[int, ...]] = {}
        self.notes: list[str] = []
        for role, (name, column) in given.items():
            if column != IGNORED or role == "content" or kind != "trace":
                self.columns[role] = self._positions(role, name, column)
        self.layout = layout = table.layout if table.layout and table.layout.kind == kind else None
        if table.layout and not layout and not self.columns:
            found = f"the layout {table.layout.name} is one of {table.layout.kind}, not of {kind}"
            raise self.question(f"{found}; give the file as {table.layout.kind}, or", "content")
        roles = layout.roles(table.header) if layout else {}
        if max(roles, default=0) >= len(table.header):
            raise table.question("the columns are too few for this trace_format; change it")
        for role in dict.fromkeys(roles.values()):
            self.take(role, [i for i in self.free if roles.get(i) == role])
        self.take("user", [_OF_PATH[layout.user]] if layout and layout.user else ())

    def _positions(self, role: str, setting: str, column: int | str) -> tuple[int, ...]:
        header, found = self.table.header, []
        for part in [str(column)] if column in header else parts_of(column):
            is_path = role in ("user", "cell") and part in _OF_PATH
            is_path &= not any(same_name(part, name) for name in header)
            found.append(_OF_PATH[part] if is_path else position_of(part, header, setting))
        if len(set(found)) < len(found) or set(found) - {*self.free, *_OF_PATH.values()}:
            raise InputError(f"{setting}={column!r} has a column that is given twice; change it")
        if len(found) > 1 and role in ("latitude", "longitude", "x", "y", "end", "end 1"):
            raise InputError(f"{setting}={column!r} has too many columns; give one")
        return tuple(found)

    def question(self, doubt: str, role: str) -> InputError:
        return self.table.question(f"{doubt} set {self.setting.format(role)}")

    @property
    def free(self) -> list[int]:
        """The positions that have no role yet."""
        taken = {position for positions in self.columns.values() for position in positions}
        return [i for i in range(len(self.table.header)) if i not in taken]

    @property
    def fields(self) -> dict[str, int]:
        """A name for each position that is to be read, as in `content`, `content 1`."""
        places = ((role, *each) for role in self.columns for each in enumerate(self.columns[role]))
        return {f"{role} {n}" if n else role: position for role, n, position in places if role}

    def name(self, role: str) -> str:
        """What the table calls the columns of a role."""
        return ",".join((*self.table.header, FOLDER, FILE)[i] for i in self.columns.get(role, ()))

    def lacks(self, role: str) -> bool:
        return role not in self.columns and role not in self.given

    def take(self, role: str, positions: Iterable[int]) -> None:
        if self.lacks(role) and (found := tuple(positions)):
            self.columns[role] = found

    def named(self, names: str) -> list[int]:
        """The free positions with one of these names, a key of `NAMES`."""
        return [i for i in self.free if self.table.named and is_named(names, self.table.header[i])]

    def surest(self, role: str, among: Iterable[int], names: str = "") -> list[int]:
        """The position with the surest name for a role, if any. Two are a question."""
        ranks = {i: rank(names or role, self.table.header[i]) or 0 for i in among}
        if len(best := [i for i in ranks if ranks[i] == min(ranks.values())]) > 1:
            one, other = (self.table.header[i] for i in best[:2])
            raise self.question(f"{one!r} and {other!r} could both be the {role};", role)
        return best

    def by_name(self, role: str, names: str = "") -> None:
        if self.lacks(role):
            self.take(role, self.surest(role, self.named(names or role), names))

    def find_time(self) -> None:
        """By name. A day and a time of day go together, and a rival clock is a question."""
        if not self.lacks("time"):
            return
        table, header, named = self.table, self.table.header, self.named("time")
        days = [i for i in named if is_named("(day)", header[i])]
        clocks = [i for i in named if table.has(i, CLOCK) or is_named("(hour)", header[i])]
        is_pair = days and clocks and not any(table.has(i, DATED) for i in {*named} - {*days})
        best = self.surest("time", days if is_pair else named)
        self.take("time", best + self.surest("time", clocks if is_pair else ()))
        is_coarse = any(is_named("(hour)", header[i]) for i in self.columns.get("time", ()))
        if best and table.has(best[0], DATED) and not is_coarse:
            return
        for i in (i for i in self.free if not is_named("(no clock)", header[i])):
            is_part = i in days or (best and is_named("(part of a time)", header[i]))
            if is_part or table.has(i, DATED) or sorted(header[i]) == sorted("timestamp"):
                raise self.question(f"{header[i]!r} may hold the time, or a part of it;", "time")
        name = self.name("time")
        if (
            best
            and not is_pair
            and table.has(best[0], r"[\d.,]+")
            and not is_named("(counts from 0)", name)
        ):
            raise self.question(f"{name!r} may be a duration, and no clock;", "time")
        if is_named("(step)", name) and self.named("run"):
            raise self.question(f"{name!r} may start again in each run;", "time")

    @property
    def time_unit(self) -> str | None:
        """What the layout or the name says: a unit, or `date`."""
        name = self.name("time").rpartition(",")[2]
        of_name = unit_of(name, "time") or ("date" if is_named("(day)", name) else None)
        return (self.layout and self.layout.time_unit) or of_name
