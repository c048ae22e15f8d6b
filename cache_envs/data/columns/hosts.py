"""What the client asked for: a path with its host, and never the address of a back end."""

import re
from collections.abc import Sequence

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import other_ranks, words
from cache_envs.data.columns.source import Source

SERVER_ALONE = r"\w+://[^/?]+/?"
_INTERNAL = r"\w+://(localhost|(10|127|192\.168|172\.(1[6-9]|2\d|3[01]))\.[\d.]+)(:\d+)?/.*"
_FEW_HOSTS = 12


def are_back_ends(values: looks.Values) -> bool:
    """Whether URLs only name servers, or lead into a private network."""
    return looks.share(values, f"{SERVER_ALONE}|{_INTERNAL}") > 0.9


def find_host(
    source: Source, free: Sequence[int], content: int, has_user: bool
) -> tuple[int | None, bool]:
    """The column that may give the host of a column of paths, and whether that is sure.

    A bare `host` is the client in some logs, and in others the machine that wrote the line.
    """
    paths, name = source.values(content), words(source.header[content])
    is_relative = re.search("path|uri", name) and not looks.mostly(paths, r"\w+://.*")
    if not (is_relative or looks.mostly(paths, r"([A-Z]+ +)?/.*")):
        return None, False
    if not source.named:
        return next((i for i in free if looks.mostly(source.values(i), looks.HOST)), None), False
    ranks = {i: rank for i, rank in other_ranks("host", source.header).items() if i in free}
    for position in sorted(ranks, key=lambda i: (not source.values(i), ranks[i])):
        values = [value for value in source.values(position) if value != "-"]
        if ranks[position] < 2:
            return position, True
        named = looks.share(values, looks.HOST)
        if "site" in words(source.header[position]) and named < 0.5:
            continue
        is_few = len(set(values)) <= _FEW_HOSTS and named == 1
        if values and not all(re.fullmatch(looks.ADDRESS, value) for value in values):
            return position, ranks[position] == 2 and (is_few or (has_user and named > 0.5))
    return None, False
