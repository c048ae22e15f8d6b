"""What a file holds, by its layout or by its header's names."""

from contextlib import closing
from pathlib import Path

from cache_envs.data.columns.roles import Roles
from cache_envs.data.columns.table import Reading
from cache_envs.data.opening import named_pieces, naming
from cache_envs.places.edges import named_ends
from cache_envs.places.positions import POINT


def kind_of(path: Path) -> str:
    """`trace`, unless it shows another kind. The reader of logs asks about what it cannot tell."""
    with naming(path), closing(named_pieces(path, Reading())) as pieces:
        table = next(pieces)[1].table
        if table.layout:
            return table.layout.kind
        roles = Roles(table, "trace", {}, "")
        contents, movers, timed = (set(roles.named(each)) for each in ("content", "mover", "time"))
        timed |= set(roles.named("frame"))
        pairs = (("latitude", "longitude"), ("x", "y"))
        in_one = any(table.has(i, POINT) for i in roles.named("point"))
        if not (in_one or any(all(map(roles.named, pair)) for pair in pairs)):
            is_graph = len(named_ends(roles)) == 2 and not contents | timed
            return "friendships" if is_graph else "trace"
        if not (timed or contents - set(roles.named("(thing)"))):
            return "sites"
        if not timed or contents & movers or not contents | movers:
            raise table.question("the rows may be requests, tracks or sites; give --kind")
    return "trace" if contents else "tracks"
