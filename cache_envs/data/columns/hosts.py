"""What the client asked for: a path with its host, and never the address of a back end."""

import re
from collections.abc import Sequence

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import other_ranks
from cache_envs.data.columns.source import Source

_BARE_ADDRESS = r"\w+://[^/?]+/?"
_FEW_HOSTS = 12


def are_back_ends(values: looks.Values) -> bool:
    """Whether URLs only name servers."""
    return looks.share(values, _BARE_ADDRESS) > 0.9


def find_host(
    source: Source, free: Sequence[int], content: int, has_user: bool
) -> tuple[int | None, bool]:
    """The column that may give the host of a column of paths, and whether that is sure.

    A bare `host` is the client in some logs, and in others the machine that wrote the line.
    """
    if not looks.mostly(source.values(content), r"([A-Z]+ +)?/.*"):
        return None, False
    if not source.named:
        return next((i for i in free if looks.mostly(source.values(i), looks.HOST)), None), False
    ranks = {i: rank for i, rank in other_ranks("host", source.header).items() if i in free}
    for position in sorted(ranks, key=lambda i: (not source.values(i), ranks[i])):
        values = [value for value in source.values(position) if value != "-"]
        if ranks[position] < 2:
            return position, True
        named = looks.share(values, looks.HOST)
        is_few = len(set(values)) <= _FEW_HOSTS and named == 1
        if values and not all(re.fullmatch(looks.ADDRESS, value) for value in values):
            return position, ranks[position] == 2 and (is_few or (has_user and named > 0.5))
    return None, False
